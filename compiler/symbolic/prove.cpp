#include "compiler/symbolic/knowledge.h"

#include "compiler/symbolic/traits.h"

namespace moa {
namespace {

constexpr int maxCaseDepth = 2;
/// The steps charged for a case, which needs facts of its own.
constexpr int caseCost = 25;

/// A min that is added or a max that is subtracted: the goal holds just if it holds for both operands.
Expr conjunctiveAtom(const Polynomial &goal) {
  for (const Term &term : goal.terms) {
    if (term.monomial.op() == (term.coefficient > 0 ? Op::Min : Op::Max)) {
      return term.monomial;
    }
  }
  return {};
}

/// Each line of a spec can put another div, mod or min around an index. Searches through many seldom succeed, and
/// there is one for each of them, so they are cut short.
Knowledge::Budget budgetFor(Expr condition) {
  constexpr int usualNesting = 7;
  constexpr int mostHalvings = 5;
  Knowledge::Budget budget;
  budget.steps >>= std::clamp(nestingOf(condition) - usualNesting, 0, mostHalvings);
  return budget;
}

bool sharesVariable(Expr left, Expr right) {
  return std::ranges::any_of(left.freeVariables(), [&](Expr variable) { return right.uses(variable); });
}

} // namespace

bool Knowledge::proves(Expr condition) const {
  if (isConstant(condition, 1) || given_.isContradictory) {
    return true;
  }
  return remembered(memo_.proofs, condition, [&] {
    Budget budget = budgetFor(condition);
    return isAssumed(condition) || (condition.lanes() == 1 && provesByCases(solved(condition), maxCaseDepth, budget));
  });
}

bool Knowledge::provesByCases(Expr condition, int depth, Budget &budget) const {
  if (provesSolved(condition, budget)) {
    return true;
  }
  const auto holdsGiven = [&](Expr side) {
    const KnowledgePointer branch = (budget.steps -= caseCost) > 0 ? assuming(side) : nullptr;
    return branch && branch->provesByCases(branch->solved(condition), depth - 1, budget);
  };
  return depth > 0 && std::ranges::any_of(given_.disjunctions, [&](Expr cases) {
           return cases.op() == Op::Or && sharesVariable(cases, condition) && !isAssumed(cases[0]) &&
                  !isAssumed(cases[1]) && holdsGiven(cases[0]) && holdsGiven(cases[1]);
         });
}

bool Knowledge::provesSolved(Expr condition, Budget &budget) const {
  if (given_.isContradictory || isConstant(condition, 1)) {
    return true;
  }
  if (--budget.steps < 0 || condition.lanes() != 1) {
    return false;
  }
  if (std::ranges::any_of(given_.conditions, [&](Expr assumed) { return solved(assumed) == condition; })) {
    return true;
  }
  const auto provesGiven = [&](Expr assumed, Expr goal) {
    const KnowledgePointer branch = (budget.steps -= caseCost) > 0 ? assuming(assumed) : nullptr;
    return branch && branch->provesSolved(branch->solved(goal), budget);
  };
  switch (condition.op()) {
  case Op::And:
    return provesSolved(condition[0], budget) && provesSolved(condition[1], budget);
  case Op::Or:
    return provesSolved(condition[0], budget) || provesSolved(condition[1], budget) ||
           provesGiven(negation(condition[0]), condition[1]);
  case Op::Not:
    return opposite(condition[0]) != condition && provesSolved(opposite(condition[0]), budget);
  case Op::Select:
    return provesGiven(condition[0], condition[1]) && provesGiven(negation(condition[0]), condition[2]);
  default:
    return provesComparison(condition, budget);
  }
}

bool Knowledge::provesComparison(Expr comparison, Budget &budget) const {
  const std::optional<Polynomial> gap = gapOf(comparison);
  if (!gap) {
    return false;
  }
  const auto holds = [&](const Polynomial &goal) {
    return isNonNegative(goal, budget) || followsFromProduct(goal, budget);
  };
  if (comparison.op() == Op::Less || comparison.op() == Op::NotEqual) {
    return holds(*gap + -1) || (comparison.op() == Op::NotEqual && holds(-*gap + -1));
  }
  return holds(*gap) && (comparison.op() == Op::LessEqual || holds(-*gap));
}

bool Knowledge::isNonNegative(const Polynomial &goal) const {
  Budget budget{.steps = 60, .allowsCases = false};
  return goal.isNumber() ? goal.constant >= 0 : isNonNegative(goal, budget);
}

bool Knowledge::isNonNegative(Polynomial goal, Budget &budget) const {
  if (goal.isNumber() || given_.isContradictory) {
    return goal.constant >= 0 || given_.isContradictory;
  }
  budget.steps -= 1 + static_cast<int>(goal.terms.size() * goal.terms.size() / 32);
  if (goal.isLost || budget.steps < 0) {
    return false;
  }
  goal = tightened(std::move(goal));
  if (const Interval interval = intervalOf(goal); interval.low >= 0 || interval.high < 0) {
    return interval.low >= 0;
  }
  if (const Expr atom = conjunctiveAtom(goal)) {
    return holdsInBothBranches(divide(goal, polynomialOf(atom)), atom, budget);
  }
  return holdsWithoutCommonFactor(goal, budget) || holdsAtSomeBound(goal, highestAtom(goal), budget);
}

bool Knowledge::holdsAtSomeBound(const Polynomial &goal, Expr atom, Budget &budget) const {
  const Division split = divide(goal, polynomialOf(atom));
  const Polynomial &slope = split.quotient;
  const bool rises = isNonNegative(slope, budget);
  if (rises || isNonNegative(-slope, budget)) {
    for (const auto &[factor, limit] : rises ? boundsOf(atom).lower : boundsOf(atom).upper) {
      if (budget.steps < 0) {
        return false;
      }
      const bool isPositive = isNonNegative(factor + -1, budget);
      const std::optional<Polynomial> multiple = divideExactly(slope, factor);
      if (multiple && (isPositive || isNonNegative(rises ? *multiple : -*multiple, budget))) {
        if (isNonNegative(*multiple * limit + split.remainder, budget)) {
          return true;
        }
        // For integers, goal >= 0 follows from factor*goal > -factor.
      } else if (isPositive && isNonNegative(slope * limit + factor * (split.remainder + 1) + -1, budget)) {
        return true;
      }
    }
  }
  const bool hasBranches = atom.op() == Op::Min || atom.op() == Op::Max || atom.op() == Op::Select;
  return hasBranches && atom.op() != (rises ? Op::Max : Op::Min) && holdsInBothBranches(split, atom, budget);
}

bool Knowledge::holdsInBothBranches(const Division &goal, Expr atom, Budget &budget) const {
  const auto goalAt = [&](Expr branch) { return goal.quotient * polynomialOf(branch) + goal.remainder; };
  if (atom.op() != Op::Select) {
    return isNonNegative(goalAt(atom[0]), budget) && isNonNegative(goalAt(atom[1]), budget);
  }
  const auto holdsGiven = [&](Expr condition, Expr branch) {
    return isNonNegative(goalAt(branch), budget) || (budget.allowsCases && (budget.steps -= caseCost) > 0 &&
                                                     assuming(condition)->isNonNegative(goalAt(branch), budget));
  };
  return holdsGiven(atom[0], atom[1]) && holdsGiven(negation(atom[0]), atom[2]);
}

/// `d*p + c >= 0` follows from `p >= 0` if d and c are not negative. The smaller goal keeps more of what it
/// means that quotients are whole.
bool Knowledge::holdsWithoutCommonFactor(const Polynomial &goal, Budget &budget) const {
  if (goal.constant < 0 || goal.terms.size() < 2) {
    return false;
  }
  for (const Expr factor : factorsOf(goal.terms.front().monomial)) {
    const auto hasFactor = [&](const Term &term) { return std::ranges::count(factorsOf(term.monomial), factor) > 0; };
    if (std::ranges::all_of(goal.terms, hasFactor) && boundsOf(factor).interval.low >= 0) {
      return isNonNegative(divide(goal, polynomialOf(factor)).quotient, budget);
    }
  }
  return false;
}

/// A fact with products is filed under one atom only, and under none if that atom's sign is open.
bool Knowledge::followsFromProduct(const Polynomial &goal, Budget &budget) const {
  return std::ranges::any_of(given_.products, [&](const auto &fact) {
    const Polynomial rest = goal - *fact;
    return rest.terms.size() < goal.terms.size() && isNonNegative(rest, budget);
  });
}

} // namespace moa
