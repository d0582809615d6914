#pragma once

#include "compiler/symbolic/traits.h"
#include "compiler/symbolic/walk.h"

namespace moa {

/// The walk under every rewriting pass. It keeps its own stack, so an expression may be of any depth.
/// `shortcut(node)` gives a node's result without a look at its operands, or an unset Expr. Otherwise the result is
/// `finish(node, results of its operands)`. `done` remembers the results, also from one call to the next.
template <typename Shortcut, typename Finish>
Expr rebuild(Expr root, Substitution &done, const Shortcut &shortcut, const Finish &finish) {
  struct Pending {
    Expr node;
    bool isExpanded = false;
  };
  SmallVector<Pending, 32> pending{{root, false}};
  SmallVector<Expr, 32> results;
  while (!pending.empty()) {
    const auto [node, isExpanded] = pending.pop();
    const std::span<const Expr> operands = node.operands();
    if (isExpanded) {
      const Expr result = finish(node, std::span<const Expr>(results).last(operands.size()));
      results.truncate(results.size() - operands.size());
      results.push_back(done[node] = result);
    } else if (const auto *known = done.find(node); known != done.end()) {
      results.push_back(known->second);
    } else if (const Expr result = shortcut(node)) {
      const bool isLeftAlone = result == node && !hasChoice(node);
      results.push_back(isLeftAlone ? result : done[node] = result);
    } else {
      pending.push_back({node, true});
      for (std::size_t position = operands.size(); position-- > 0;) {
        pending.push_back({operands[position], false});
      }
    }
  }
  return results.back();
}

} // namespace moa
