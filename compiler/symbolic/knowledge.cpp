#include "compiler/symbolic/knowledge.h"

#include "compiler/support/lists.h"
#include "compiler/symbolic/evaluate.h"
#include "compiler/symbolic/fallible.h"
#include "compiler/symbolic/rebuild.h"

namespace moa {
namespace {

constexpr int maxDerivations = 12;
constexpr std::size_t maxDerivedTerms = 6;
constexpr std::size_t maxInheritedBounds = 48;
/// Further facts are dropped, which loses proofs and nothing else.
constexpr std::size_t maxConjuncts = 512;

/// `a mod b` if the condition says that it is 0.
Expr zeroRemainderIn(Expr condition) {
  if (condition.op() != Op::Equal || condition[0].type() != Type::Index) {
    return {};
  }
  const Expr other = isConstant(condition[0], 0) ? condition[1] : condition[0];
  const bool comparesWithZero = isConstant(condition[0], 0) || isConstant(condition[1], 0);
  return comparesWithZero && other.op() == Op::Modulo ? other : Expr();
}

} // namespace

std::optional<Polynomial> gapOf(Expr comparison) {
  if (!isComparison(comparison.op()) || !isInteger(comparison[0].type()) || comparison.lanes() != 1) {
    return std::nullopt;
  }
  return polynomialOf(cast(Type::Index, comparison[1])) - polynomialOf(cast(Type::Index, comparison[0]));
}

Polynomial tightened(Polynomial inequality) {
  if (const std::int64_t content = contentOf(inequality); content > 1) {
    for (Term &term : inequality.terms) {
      term.coefficient /= content;
    }
    inequality.constant = floorQuotient(inequality.constant, content);
  }
  return inequality;
}

Expr opposite(Expr condition) {
  if (condition.op() == Op::And || condition.op() == Op::Or) {
    return binary(condition.op() == Op::And ? Op::Or : Op::And, negation(condition[0]), negation(condition[1]));
  }
  return condition.op() == Op::Select ? select(condition[0], negation(condition[1]), negation(condition[2]))
                                      : negation(condition);
}

KnowledgePointer Knowledge::assuming(Expr condition, std::initializer_list<Expr> outer) const {
  if (const auto known = memo_.extensions.find(condition); known != memo_.extensions.end()) {
    return known->second;
  }
  const auto extended = std::make_shared<Knowledge>();
  extended->given_ = given_;
  if (memo_.bounds.size() <= maxInheritedBounds) {
    extended->memo_.bounds = memo_.bounds;
  }
  for (const Expr value : outer) {
    extended->rankIndices(value);
  }
  extended->assume(condition);
  return memo_.extensions[condition] = extended;
}

KnowledgePointer Knowledge::within(Expr variable, Expr begin, Expr end) const {
  return assuming(both(lessEqual(begin, variable), less(variable, end)), {begin, end});
}

KnowledgePointer Knowledge::forgetting(Expr variable) const {
  auto rest = std::make_shared<Knowledge>();
  std::ranges::remove_copy(given_.indices, std::back_inserter(rest->given_.indices), variable);
  for (const Expr condition : given_.conditions) {
    if (!condition.uses(variable)) {
      rest->assume(condition);
    }
  }
  return rest;
}

bool Knowledge::mentions(Expr variable) const {
  return std::ranges::any_of(given_.conditions, [&](Expr condition) { return condition.uses(variable); });
}

bool Knowledge::hasEvaluated(Expr part) const {
  return std::ranges::any_of(given_.conditions,
                             [&](Expr condition) { return contains(fallibleParts(condition), part); });
}

void Knowledge::rankIndices(Expr value) {
  for (const Expr variable : value.freeVariables()) {
    if (variable.serial() != 0 && std::ranges::count(given_.indices, variable) == 0) {
      given_.indices.push_back(variable);
    }
  }
}

void Knowledge::assume(Expr condition) {
  rankIndices(condition);
  std::vector<Expr> pending{condition};
  for (std::size_t count = 0; count < maxConjuncts && !pending.empty(); ++count) {
    const Expr next = pending.back().op() == Op::Not ? opposite(pending.back()[0]) : pending.back();
    pending.pop_back();
    if (next.lanes() != 1 || isAssumed(next)) {
      continue;
    }
    if (next.op() == Op::And) {
      pending.insert(pending.end(), {next[1], next[0]});
      continue;
    }
    given_.conditions.push_back(next);
    if (const Expr remainder = zeroRemainderIn(next)) {
      given_.zeroRemainders.push_back(remainder);
    }
    if (!solve(next)) {
      file(solved(next));
    }
  }
  filePositiveFactors();
  memo_.solved = {};
}

bool Knowledge::solve(Expr equation) {
  if (equation.op() != Op::Equal || equation[0].type() != Type::Index || !isInSizes(equation)) {
    return false;
  }
  const Expr remainder = zeroRemainderIn(equation);
  if (!remainder) {
    return eliminateSize(polynomialOf(solved(equation[0])) - polynomialOf(solved(equation[1])), {});
  }
  const Polynomial &divisor = polynomialOf(solved(remainder[1]));
  if (!isNonNegative(divisor + -1) || isConstant(solved(remainder))) {
    return false;
  }
  const Expr origin = floorDivide(remainder[0], remainder[1]);
  // Once the dividend is a product, its sign no longer shows the quotient's.
  if (isNonNegative(polynomialOf(solved(remainder[0])))) {
    given_.conditions.push_back(lessEqual(indexConstant(0), origin));
  }
  // No size of a spec can have this name.
  const Expr quotient = namedVariable("quotient " + std::to_string(origin.id()));
  return eliminateSize(polynomialOf(solved(remainder[0])) - divisor * polynomialOf(quotient), {{quotient, origin}});
}

/// Solves `zero == 0` for a size, if one stands alone in it, and files every fact again.
bool Knowledge::eliminateSize(const Polynomial &zero, const Substitution &origins) {
  if (zero.isLost) {
    return false;
  }
  for (const Term &term : inReadingOrder(zero.terms)) {
    const Expr size = term.monomial;
    if (!isSize(size) || origins.contains(size) || (term.coefficient != 1 && term.coefficient != -1)) {
      continue;
    }
    const Expr value = expressionOf(addScaled(polynomialOf(size), -term.coefficient, zero));
    if (value.uses(size)) {
      continue;
    }
    Solution solution = given_.solution ? *given_.solution : Solution{};
    for (auto &entry : solution.values) {
      entry.second = substitute(entry.second, {{size, value}});
    }
    solution.values[size] = value;
    for (const auto &[quotient, origin] : origins) {
      solution.origins.emplace(quotient, origin);
    }
    given_ = {.conditions = given_.conditions,
              .indices = given_.indices,
              .zeroRemainders = given_.zeroRemainders,
              .solution = std::make_shared<const Solution>(std::move(solution))};
    for (const Expr condition : given_.conditions) {
      memo_ = {};
      file(solved(condition));
    }
    return true;
  }
  return false;
}

Expr Knowledge::solved(Expr value) const {
  if (!given_.solution) {
    return value;
  }
  const auto shortcut = [this](Expr node) {
    if (const auto found = given_.solution->values.find(node); found != given_.solution->values.end()) {
      return found->second;
    }
    const auto isSolvedFor = [this](Expr variable) { return given_.solution->values.contains(variable); };
    const bool mayChange = hasCostlyIndex(node) || std::ranges::any_of(node.freeVariables(), isSolvedFor);
    return mayChange ? Expr() : node;
  };
  const auto finish = [this](Expr original, std::span<const Expr> operands) {
    const Expr node = withOperands(original, operands);
    if (!isAtom(node) || (node.op() != Op::FloorDivide && node.op() != Op::Modulo)) {
      return node;
    }
    const auto quotient = divideExactly(polynomialOf(node[0]), polynomialOf(node[1]));
    if (quotient && node.op() == Op::Modulo) {
      return indexConstant(0);
    }
    return quotient && isNonNegative(polynomialOf(node[1]) + -1) ? expressionOf(*quotient) : node;
  };
  return rebuild(value, memo_.solved, shortcut, finish);
}

Expr Knowledge::unsolved(Expr value) const {
  return given_.solution ? substitute(value, given_.solution->origins) : value;
}

void Knowledge::file(Expr condition) {
  if (isConstant(condition, 0)) {
    given_.isContradictory = true;
  } else if (condition.op() == Op::Or) {
    given_.disjunctions.push_back(condition);
  } else if (condition.op() == Op::Select) {
    given_.disjunctions.push_back(either(both(condition[0], condition[1]), both(negation(condition[0]), condition[2])));
  } else if (const auto gap = gapOf(condition); gap && !gap->isLost) {
    fileComparison(condition.op(), *gap);
  }
}

void Knowledge::fileComparison(Op op, const Polynomial &gap) {
  int derivationsLeft = maxDerivations;
  if (op == Op::Less || (op == Op::NotEqual && isNonNegative(gap))) {
    fileNonNegative(gap + -1, derivationsLeft);
  } else if (op != Op::NotEqual) {
    fileNonNegative(gap, derivationsLeft);
    if (op == Op::Equal) {
      fileNonNegative(-gap, derivationsLeft);
    }
  } else if (isNonNegative(-gap)) {
    fileNonNegative(-gap + -1, derivationsLeft);
  } else {
    const Expr difference = expressionOf(gap);
    given_.disjunctions.push_back(either(less(difference, indexConstant(0)), less(indexConstant(0), difference)));
  }
}

void Knowledge::fileNonNegative(const Polynomial &fact, int &derivationsLeft) {
  const Interval interval = intervalOf(fact);
  given_.isContradictory = given_.isContradictory || interval.high < 0;
  if (given_.isContradictory || fact.isLost || interval.low >= 0) {
    return;
  }
  const Polynomial tight = tightened(fact);
  if (contains(tight.terms, Op::Multiply, [](const Term &term) { return term.monomial.op(); })) {
    given_.products.push_back(std::make_shared<const Polynomial>(tight));
  }
  const Expr atom = highestAtom(tight);
  const auto [slope, rest] = divide(tight, polynomialOf(atom));
  const bool isLower = isNonNegative(slope);
  if (!isLower && !isNonNegative(-slope)) {
    return;
  }
  const Bound bound = isLower ? Bound{.factor = slope, .limit = -rest} : Bound{.factor = -slope, .limit = rest};
  const std::vector<Bound> opposites = isLower ? boundsOf(atom).upper : boundsOf(atom).lower;
  given_.bounds.push_back({.atom = atom, .isLower = isLower, .bound = std::make_shared<const Bound>(bound)});
  std::erase_if(memo_.bounds, [&, rank = rankOf(atom)](const auto &entry) { return rankOf(entry.first) >= rank; });
  for (const Bound &other : opposites) {
    const Bound &lower = isLower ? bound : other;
    const Bound &upper = isLower ? other : bound;
    const Polynomial derived = lower.factor * upper.limit - upper.factor * lower.limit;
    if (derivationsLeft > 0 && derived.terms.size() <= maxDerivedTerms && !isNonNegative(derived)) {
      --derivationsLeft;
      fileNonNegative(derived, derivationsLeft);
    }
  }
  if (atom.op() == (isLower ? Op::Max : Op::Min)) {
    fileRemainingBranch({.quotient = slope, .remainder = rest}, atom, derivationsLeft);
  }
}

/// From `max(a, b) >= c` and `b < c` follows `a >= c`.
void Knowledge::fileRemainingBranch(const Division &fact, Expr atom, int &derivationsLeft) {
  const auto factAt = [&](std::size_t side) { return fact.quotient * polynomialOf(atom[side]) + fact.remainder; };
  for (std::size_t side = 0; side < 2; ++side) {
    if (derivationsLeft > 0 && isNonNegative(-factAt(side) + -1)) {
      --derivationsLeft;
      fileNonNegative(factAt(1 - side), derivationsLeft);
    }
  }
}

/// A factor is not 0 if some fact would fail without its terms, as m and p in `0 < m*p`.
void Knowledge::filePositiveFactors() {
  for (const auto &fact : std::vector(given_.products)) {
    for (const Expr atom : atomsOf(*fact)) {
      if (boundsOf(atom).interval.low == 0 && intervalOf(divide(*fact, polynomialOf(atom)).remainder).high < 0) {
        fileComparison(Op::Less, polynomialOf(atom));
      }
    }
  }
}

} // namespace moa
