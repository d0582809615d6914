#include "compiler/check/knowledge.h"

#include "compiler/symbolic/traits.h"

#include <algorithm>
#include <set>

namespace moa::check {

void Knowledge::assume(Expr condition) { signature_ = signature_.assuming(condition); }

Expr Knowledge::newIndex(std::string_view name, Expr extent) {
  const Expr index = freshVariable(name);
  extents_.emplace(index, extent);
  return index;
}

Expr Knowledge::extentOf(Expr index) const {
  const auto found = extents_.find(index);
  return found == extents_.end() ? Expr() : found->second;
}

Facts Knowledge::factsAbout(Expr value) const {
  std::set<Expr, ExprOrder> indices;
  for (std::vector<Expr> pending{value}; !pending.empty();) {
    const Expr next = pending.back();
    pending.pop_back();
    for (const Expr variable : next.freeVariables()) {
      if (extents_.contains(variable) && indices.insert(variable).second) {
        pending.push_back(extents_.at(variable));
      }
    }
  }
  Facts facts = signature_;
  for (const Expr index : indices) {
    facts = facts.within(index, indexConstant(0), extents_.at(index));
  }
  return facts;
}

bool Knowledge::proves(Expr condition) const {
  return isConstant(condition) ? condition.integer() != 0 : factsAbout(condition).proves(condition);
}

Expr Knowledge::simplify(Expr value) const { return hasChoice(value) ? factsAbout(value).simplify(value) : value; }

bool Knowledge::same(Expr left, Expr right) const {
  return left == right || simplify(left) == simplify(right) || proves(equal(left, right));
}

bool Knowledge::same(const std::vector<Expr> &left, const std::vector<Expr> &right) const {
  return std::ranges::equal(left, right, [&](Expr first, Expr second) { return same(first, second); });
}

} // namespace moa::check
