#include "compiler/symbolic/evaluate.h"
#include "compiler/symbolic/knowledge.h"
#include "compiler/symbolic/traits.h"

namespace moa {
namespace {

/// Atoms nested deeper than this get no bounds, which keeps the stack small.
constexpr int maxAtomNesting = 48;

constexpr std::int64_t endless = Interval::unbounded;

/// An end that overflowed towards the middle is still a finite claim, and must not read as unbounded.
Interval withEnds(std::int64_t low, std::int64_t high) {
  return {.low = std::clamp(low, -endless, endless - 1), .high = std::clamp(high, 1 - endless, endless)};
}

std::int64_t saturatingSum(std::int64_t left, std::int64_t right) {
  std::int64_t sum = 0;
  const std::int64_t limit = left < 0 ? -endless : endless;
  return __builtin_add_overflow(left, right, &sum) ? limit : sum;
}

std::int64_t saturatingProduct(std::int64_t left, std::int64_t right) {
  std::int64_t product = 0;
  const std::int64_t limit = (left < 0) == (right < 0) ? endless : -endless;
  return __builtin_mul_overflow(left, right, &product) ? limit : product;
}

Interval intervalAt(std::int64_t value) { return withEnds(value, value); }

Interval intervalSum(Interval left, Interval right) {
  return withEnds(left.hasLow() && right.hasLow() ? saturatingSum(left.low, right.low) : -endless,
                  left.hasHigh() && right.hasHigh() ? saturatingSum(left.high, right.high) : endless);
}

Interval intervalProduct(Interval left, Interval right) {
  const auto [low, high] =
      std::minmax({saturatingProduct(left.low, right.low), saturatingProduct(left.low, right.high),
                   saturatingProduct(left.high, right.low), saturatingProduct(left.high, right.high)});
  return withEnds(low, high);
}

Bound boundAt(Polynomial limit) { return {.factor = number(1), .limit = std::move(limit)}; }

} // namespace

std::tuple<std::ptrdiff_t, std::uint32_t, bool, std::uint32_t> Knowledge::rankOf(Expr atom) const {
  std::ptrdiff_t innermost = -1;
  for (const Expr variable : atom.freeVariables()) {
    if (variable.serial() != 0) {
      innermost = std::max(innermost, std::ranges::find(given_.indices, variable) - given_.indices.begin());
    }
  }
  // The bounds of `a mod b` use `a div b`.
  return {innermost, heightOf(atom), atom.op() == Op::Modulo, atom.id()};
}

Expr Knowledge::highestAtom(const Polynomial &value) const {
  return std::ranges::max(atomsOf(value), {}, [this](Expr atom) { return rankOf(atom); });
}

Interval Knowledge::intervalOf(const Polynomial &value) const {
  if (value.isLost) {
    return {};
  }
  Interval sum = intervalAt(value.constant);
  for (const Term &term : value.terms) {
    Interval product = intervalAt(term.coefficient);
    for (const Expr factor : factorsOf(term.monomial)) {
      product = intervalProduct(product, boundsOf(factor).interval);
    }
    sum = intervalSum(sum, product);
    if (!sum.hasLow() && !sum.hasHigh()) {
      break;
    }
  }
  return sum;
}

Interval Knowledge::rangeOf(Expr index) const { return intervalOf(polynomialOf(solved(index))); }

Expr Knowledge::nearStartOf(Expr index) const {
  const Polynomial &value = polynomialOf(solved(index));
  if (value.terms.empty()) {
    return index;
  }
  const Expr atom = highestAtom(value);
  const std::vector<Bound> &lower = boundsOf(atom).lower;
  const Division split = divide(value, polynomialOf(atom));
  const Polynomial start = lower.empty() ? value : split.quotient * lower.front().limit + split.remainder;
  return start.isLost ? index : unsolved(expressionOf(start));
}

const AtomBounds &Knowledge::boundsOf(Expr atom) const {
  static const AtomBounds none;
  // An empty entry answers any question that leads back to its atom.
  const auto [entry, isNew] = memo_.bounds.try_emplace(atom);
  std::shared_ptr<const AtomBounds> &result = entry->second;
  if (!isNew || memo_.nesting > maxAtomNesting) {
    return result ? *result : none;
  }
  ++memo_.nesting;
  AtomBounds bounds;
  // A bound in which the atom multiplies itself leads back to it, and could spend every step of a proof. It goes last.
  SmallVector<const FiledBound *, 4> circular;
  const auto add = [&](const FiledBound *filed) {
    (filed->isLower ? bounds.lower : bounds.upper).push_back(*filed->bound);
  };
  for (std::size_t position = given_.bounds.size(); position-- > 0;) {
    const FiledBound &filed = given_.bounds[position];
    if (filed.atom == atom && std::ranges::count(atomsOf(filed.bound->factor), atom) == 0) {
      add(&filed);
    } else if (filed.atom == atom) {
      circular.push_back(&filed);
    }
  }
  std::ranges::for_each(circular, add);
  addOwnBounds(atom, bounds);
  narrowInterval(bounds);
  --memo_.nesting;
  result = std::make_shared<const AtomBounds>(std::move(bounds));
  return *result;
}

void Knowledge::addOwnBounds(Expr atom, AtomBounds &bounds) const {
  const Op op = atom.op();
  if (op == Op::FloorDivide || op == Op::Modulo) {
    addDivisionBounds(atom, bounds);
  } else if (op == Op::Cast && atom[0].type() == Type::Bool) {
    bounds.lower.push_back(boundAt(number(0)));
    bounds.upper.push_back(boundAt(number(1)));
  } else if (op == Op::Min || op == Op::Max || op == Op::Select) {
    const std::span<const Expr> branches = atom.operands().last(2);
    const Interval first = intervalOf(polynomialOf(branches[0]));
    const Interval second = intervalOf(polynomialOf(branches[1]));
    bounds.interval = {.low = std::min(first.low, second.low), .high = std::max(first.high, second.high)};
    if (op != Op::Select) {
      for (const Expr branch : branches) {
        (op == Op::Min ? bounds.upper : bounds.lower).push_back(boundAt(polynomialOf(branch)));
      }
      // An extreme lies beyond the mean, which shows that abs(x) is not negative.
      if (const Polynomial sum = polynomialOf(branches[0]) + polynomialOf(branches[1]); sum.isNumber()) {
        (op == Op::Min ? bounds.upper : bounds.lower).push_back({.factor = number(2), .limit = sum});
      }
    }
  }
}

void Knowledge::addDivisionBounds(Expr atom, AtomBounds &bounds) const {
  const Polynomial &dividend = polynomialOf(atom[0]);
  const Polynomial &divisor = polynomialOf(atom[1]);
  const bool isPositive = isNonNegative(divisor + -1);
  if (!isPositive && !isNonNegative(divisor)) {
    return;
  }
  const bool isNatural = isNonNegative(dividend);
  if (atom.op() == Op::Modulo) {
    bounds.lower.push_back(boundAt(number(0)));
    bounds.upper.push_back(boundAt(isPositive ? divisor + -1 : divisor));
    if (isPositive) {
      const Bound exact = boundAt(dividend - divisor * polynomialOf(floorDivide(atom[0], atom[1])));
      bounds.lower.push_back(exact);
      bounds.upper.push_back(exact);
    }
    return;
  }
  if (isPositive) {
    bounds.lower.push_back({.factor = divisor, .limit = dividend - divisor + 1});
  }
  if (isPositive || isNatural) {
    bounds.upper.push_back({.factor = divisor, .limit = dividend});
  }
  if (isNatural) {
    bounds.lower.push_back(boundAt(number(0)));
    if (!divisor.isNumber()) {
      bounds.upper.push_back(boundAt(dividend));
    }
  }
}

void Knowledge::narrowInterval(AtomBounds &bounds) const {
  Interval &interval = bounds.interval;
  std::int64_t signBound = -1;
  for (const auto &[factor, limit] : bounds.lower) {
    const Interval limits = intervalOf(limit);
    if (factor.isNumber() && limits.hasLow()) {
      interval.low = std::max(interval.low, -floorQuotient(-limits.low, factor.constant));
    } else if (limits.low > 0 || (limits.low == 0 && intervalOf(factor).low > 0)) {
      signBound = std::max<std::int64_t>(signBound, limits.low > 0 ? 1 : 0);
    }
  }
  if (signBound >= 0 && signBound > interval.low) {
    interval.low = signBound;
    bounds.lower.push_back(boundAt(number(signBound)));
  }
  for (const auto &[factor, limit] : bounds.upper) {
    if (const Interval limits = intervalOf(limit); factor.isNumber() && limits.hasHigh()) {
      interval.high = std::min(interval.high, floorQuotient(limits.high, factor.constant));
    }
  }
}

std::optional<Polynomial> Knowledge::boundInSizes(const Polynomial &value, Budget &budget) const {
  budget.steps -= 2;
  if (value.isLost || budget.steps < 0) {
    return std::nullopt;
  }
  Polynomial varying;
  std::ranges::copy_if(value.terms, std::back_inserter(varying.terms),
                       [](const Term &term) { return !isInSizes(term.monomial); });
  if (varying.terms.empty()) {
    return value;
  }
  const Expr atom = highestAtom(varying);
  const Division split = divide(value, polynomialOf(atom));
  const auto boundWith = [&](const Polynomial &replacement) {
    return boundInSizes(split.quotient * replacement + split.remainder, budget);
  };
  const bool rises = isNonNegative(split.quotient);
  std::optional<Polynomial> best;
  const auto offer = [&](std::optional<Polynomial> bound) {
    // A large number is a cap on data. It says less than any bound in the sizes of real arrays.
    const auto isCap = [](const Polynomial &limit) { return limit.constant > 1 << 16; };
    if (bound && (!best || isNonNegative(*best - *bound) || (isCap(*best) && !isCap(*bound)))) {
      best = std::move(bound);
    }
  };
  if (rises || isNonNegative(-split.quotient)) {
    for (const auto &[factor, limit] : rises ? boundsOf(atom).upper : boundsOf(atom).lower) {
      if (factor.isNumber() && factor.constant == 1) {
        offer(boundWith(limit));
      } else if (const auto top = rises && isNonNegative(factor + -1) && isInSizes(expressionOf(factor))
                                      ? boundInSizes(limit, budget)
                                      : std::nullopt) {
        offer(boundWith(polynomialOf(floorDivide(expressionOf(*top), expressionOf(factor)))));
      }
    }
  }
  if (!best && (atom.op() == Op::Min || atom.op() == Op::Max || atom.op() == Op::Select)) {
    const auto first = boundWith(polynomialOf(atom.operands().last(2)[0]));
    const auto second = boundWith(polynomialOf(atom.operands().back()));
    if (first && second) {
      offer(polynomialOf(maximum(expressionOf(*first), expressionOf(*second))));
    }
  }
  return best;
}

std::optional<Expr> Knowledge::upperBoundInSizes(Expr index) const {
  if (isInSizes(index)) {
    return index;
  }
  Budget budget;
  const auto bound = boundInSizes(polynomialOf(solved(index)), budget);
  return bound && !bound->isLost ? std::optional(unsolved(expressionOf(*bound))) : std::nullopt;
}

} // namespace moa
