#include "compiler/onf/nodes.h"

#include "compiler/symbolic/traits.h"

#include <algorithm>
#include <array>
#include <memory_resource>
#include <unordered_set>

namespace moa::onf {

std::vector<Expr> nodesBottomUp(const std::vector<Expr> &roots, const std::function<bool(Expr)> &keep) {
  std::vector<Expr> nodes;
  std::vector<Expr> pending = roots;
  // This walk is the compiler's hottest, and most are short, so their sets stay off the heap.
  std::array<std::byte, 16384> space;
  std::pmr::monotonic_buffer_resource arena(space.data(), space.size());
  std::pmr::unordered_set<Expr> seen(128, &arena);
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
