#pragma once

#include "compiler/symbolic/expr.h"
#include "compiler/symbolic/walk.h"

#include <utility>
#include <vector>

namespace moa {

/// The walk under every rewriting pass. It keeps its own stack, so an expression may be of any depth.
/// `shortcut(node)` gives a node's result without a look at its operands, or an unset Expr. Otherwise the result is
/// `finish(node, results of its operands)`. `done` remembers the results, also from one call to the next.
template <typename Shortcut, typename Finish>
Expr rebuild(Expr root, Substitution &done, const Shortcut &shortcut, const Finish &finish) {
  std::vector<std::pair<Expr, bool>> pending{{root, false}};
  std::vector<Expr> results;
  while (!pending.empty()) {
    const auto [node, isExpanded] = pending.back();
    pending.pop_back();
    const std::span<const Expr> operands = node.operands();
    if (isExpanded) {
      const auto first = results.end() - std::ssize(operands);
      const Expr result = finish(node, std::vector<Expr>(first, results.end()));
      results.erase(first, results.end());
      results.push_back(done[node] = result);
    } else if (const auto known = done.find(node); known != done.end()) {
      results.push_back(known->second);
    } else if (const Expr result = shortcut(node)) {
      results.push_back(result == node && operands.empty() ? result : done[node] = result);
    } else {
      pending.emplace_back(node, true);
      for (std::size_t position = operands.size(); position-- > 0;) {
        pending.emplace_back(operands[position], false);
      }
    }
  }
  return results.back();
}

} // namespace moa
