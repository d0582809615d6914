#include "compiler/symbolic/nodes.h"

#include <algorithm>

namespace moa {

std::vector<Expr> nodesBottomUp(std::span<const Expr> roots, const std::function<bool(Expr)> &keep) {
  std::vector<Expr> nodes;
  ExprSet seen;
  for (SmallVector<Expr, 32> pending(roots); !pending.empty();) {
    const Expr node = pending.pop();
    if (seen.insert(node) && keep(node)) {
      nodes.push_back(node);
      pending.append(node.operands());
    }
  }
  std::ranges::sort(nodes, ExprOrder{});
  return nodes;
}

Expr substituteVariables(Expr value, const Substitution &variables) {
  Substitution used;
  for (const Expr variable : value.freeVariables()) {
    if (const auto entry = variables.find(variable); entry != variables.end() && entry->second != variable) {
      used.emplace(variable, entry->second);
    }
  }
  return substitute(value, used);
}

} // namespace moa
