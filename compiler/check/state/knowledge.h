#pragma once

#include "compiler/symbolic/facts.h"
#include "compiler/symbolic/traits.h"
#include "compiler/symbolic/walk.h"

#include <set>
#include <unordered_map>

namespace moa::check {

/// The parts of `a and b and …`, each once, first to last.
inline std::vector<Expr> conjunctsOf(Expr condition) {
  std::vector<Expr> parts;
  visit(condition, [&](Expr part) {
    if (part.op() != Op::And) {
      parts.push_back(part);
    }
    return part.op() == Op::And;
  });
  return parts;
}

/// What the signature promises, and the range of each index. A question draws only on the indices that it mentions,
/// so its answer holds wherever it is asked, and an expanded def can be used again in another place.
class Knowledge {
public:
  void assume(Expr condition) { signature_ = signature_.assuming(condition); }

  Expr newIndex(std::string_view name, Expr extent) {
    const Expr index = freshVariable(name);
    extents_.emplace(index, extent);
    return index;
  }

  /// Null for a variable that is not an index.
  [[nodiscard]] Expr extentOf(Expr index) const {
    const auto found = extents_.find(index);
    return found == extents_.end() ? Expr() : found->second;
  }

  [[nodiscard]] bool proves(Expr condition) const {
    return isConstant(condition) ? condition.integer() != 0 : factsAbout(condition).proves(condition);
  }

  [[nodiscard]] Expr simplify(Expr value) const { return hasChoice(value) ? factsAbout(value).simplify(value) : value; }

  [[nodiscard]] bool same(Expr left, Expr right) const {
    return left == right || simplify(left) == simplify(right) || proves(equal(left, right));
  }

  [[nodiscard]] bool same(const std::vector<Expr> &left, const std::vector<Expr> &right) const {
    return std::ranges::equal(left, right, [&](Expr first, Expr second) { return same(first, second); });
  }

private:
  [[nodiscard]] Facts factsAbout(Expr value) const {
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

  Facts signature_;
  std::unordered_map<Expr, Expr> extents_;
};

} // namespace moa::check
