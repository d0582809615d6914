#include "compiler/onf/nodes.h"

#include "compiler/symbolic/traits.h"

#include <algorithm>
#include <unordered_set>

namespace moa::onf {

std::vector<Expr> nodesBottomUp(const std::vector<Expr> &roots, const std::function<bool(Expr)> &keep) {
  std::vector<Expr> nodes;
  std::vector<Expr> pending = roots;
  std::unordered_set<Expr> seen;
  while (!pending.empty()) {
    const Expr node = pending.back();
    pending.pop_back();
    if (seen.insert(node).second && keep(node)) {
      nodes.push_back(node);
      pending.insert(pending.end(), node.operands().begin(), node.operands().end());
    }
  }
  std::ranges::sort(nodes, ExprOrder{});
  return nodes;
}

Expr substituteVariables(Expr value, const Substitution &variables) {
  Substitution used;
  for (const Expr variable : value.freeVariables()) {
    if (const auto entry = variables.find(variable); entry != variables.end()) {
      used.insert(*entry);
    }
  }
  return substitute(value, used);
}

bool isExtentGuard(Expr node) { return isLoadGuard(node) && node[0][0].type() == Type::Index; }

} // namespace moa::onf
