#include "compiler/plan/cuts.h"

#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"
#include "compiler/symbolic/walk.h"

#include <algorithm>

namespace moa {
namespace {

bool isIndexChoice(Expr node) {
  const Op op = node.op();
  return (isComparison(op) || op == Op::Min || op == Op::Max || op == Op::Modulo) && node[0].type() == Type::Index &&
         node.lanes() == 1;
}

/// Where `gap >= 0` changes, or unset.
Expr signChange(Expr gap, Expr index, const Facts &facts) {
  const std::optional<Linear> linear = linearIn(gap, index);
  if (linear && facts.proves(less(indexConstant(0), linear->slope))) {
    return ceilDivide(linear->rest * -1, linear->slope);
  }
  if (linear && facts.proves(less(linear->slope, indexConstant(0)))) {
    return floorDivide(linear->rest, linear->slope * -1) + 1;
  }
  return {};
}

/// What `choice` compares with 0.
std::vector<Expr> gapsOf(Expr choice, Expr index, const Facts &facts) {
  const Expr gap = choice[1] - choice[0];
  switch (choice.op()) {
  case Op::Less:
    return {gap - 1};
  case Op::LessEqual:
    return {gap};
  case Op::Equal:
  case Op::NotEqual:
    return {gap, gap - 1};
  case Op::Modulo:
    if (choice[1].uses(index) || !facts.proves(less(indexConstant(0), choice[1]))) {
      return {};
    }
    return {choice[0], gap - 1};
  default: {
    // At a tie either operand will do. It goes with the one that moves, which is the inside of a clamp.
    const bool keepsFirst = choice[0].uses(index);
    return {keepsFirst == (choice.op() == Op::Min) ? gap : gap * -1};
  }
  }
}

} // namespace

std::vector<Expr> choicesAlong(Expr body, Expr index, const std::vector<Expr> &varying) {
  std::vector<Expr> choices;
  std::vector<Expr> hidden = varying;
  std::vector<Expr> sheltered;
  const auto search = [&](Expr root, bool isSheltered) {
    visit(root, [&](Expr node) {
      if (!node.uses(index) || !hasChoice(node)) {
        return false;
      }
      if (isIndexChoice(node) && !(isSheltered && readsMemory(node))) {
        choices.push_back(node);
      }
      if (node.op() == Op::Reduce) {
        hidden.push_back(node[0]);
      }
      // A Load in there may be safe only because the reduction or the array is not empty.
      const bool shelters = !isSheltered && (node.op() == Op::Reduce || (isExtentGuard(node) && !node[0].uses(index)));
      if (shelters) {
        sheltered.push_back(node);
      }
      return !shelters;
    });
  };
  search(body, false);
  for (const Expr root : sheltered) {
    search(root, true);
  }
  std::erase_if(choices, [&](Expr choice) {
    return std::ranges::any_of(hidden, [&](Expr variable) { return variable != index && choice.uses(variable); });
  });
  return choices;
}

std::vector<Cut> cutsOf(Expr body, Expr index, const Facts &facts, const std::vector<Expr> &varying) {
  std::vector<Cut> cuts;
  for (const Expr choice : choicesAlong(body, index, varying)) {
    for (const Expr gap : gapsOf(choice, index, facts)) {
      const Expr at = signChange(gap, index, facts);
      if (at && std::ranges::find(cuts, at, &Cut::at) == cuts.end() && !facts.proves(less(index, at)) &&
          !facts.proves(lessEqual(at, index))) {
        cuts.push_back({.at = at, .cause = choice});
      }
    }
  }
  return cuts;
}

} // namespace moa
