#include "compiler/symbolic/knowledge.h"

#include "compiler/symbolic/evaluate.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"

#include <numeric>

namespace moa {
namespace {

bool isConditionNode(Expr node) { return node.type() == Type::Bool && !isConstant(node); }
bool isExtremeNode(Expr node) { return isInteger(node.type()) && (node.op() == Op::Min || node.op() == Op::Max); }
bool isQuotientNode(Expr node) { return node.type() == Type::Index && node.op() == Op::FloorDivide; }
bool isRemainderNode(Expr node) { return node.type() == Type::Index && node.op() == Op::Modulo; }
bool isDivisionNode(Expr node) { return isQuotientNode(node) || isRemainderNode(node); }
bool isPolynomialNode(Expr node) { return node.type() == Type::Index && !isAtom(node) && !isConstant(node); }
bool isReductionNode(Expr node) { return node.op() == Op::Reduce; }

bool provesPositive(Expr index, const Knowledge &known) { return known.proves(less(indexConstant(0), index)); }
bool provesNatural(Expr index, const Knowledge &known) { return known.proves(lessEqual(indexConstant(0), index)); }

bool provesBelow(Expr index, Expr end, const Knowledge &known) {
  return known.proves(less(index, end)) && provesNatural(index, known);
}

Expr decideCondition(Expr node, const Knowledge &known) {
  return known.proves(node) ? boolConstant(true) : known.proves(negation(node)) ? boolConstant(false) : Expr();
}

bool prevails(Op op, Expr winner, Expr loser, const Knowledge &known) {
  return known.proves(op == Op::Min ? lessEqual(winner, loser) : lessEqual(loser, winner));
}

/// A limit far outside every array keeps arithmetic on 64-bit data from overflowing. It has to stay where a loop's
/// range makes it needless, because that arithmetic may be moved out of the loop.
bool saturates(Expr limit, Expr value) {
  constexpr auto far = static_cast<double>(farthestIndex);
  const Expr data = value.op() == Op::Min ? value[value[0].op() == Op::Cast ? 0 : 1] : value;
  return (isConstant(limit, far) || isConstant(limit, -far)) && data.op() == Op::Cast && data[0].type() == Type::I64;
}

Expr decideExtreme(Expr node, const Knowledge &known) {
  for (std::size_t side = 0; side < 2; ++side) {
    if (!saturates(node[1 - side], node[side]) && prevails(node.op(), node[side], node[1 - side], known)) {
      return node[side];
    }
  }
  return {};
}

Expr dropDominated(Expr node, const Knowledge &known) {
  for (std::size_t side = 0; side < 2; ++side) {
    const Expr inner = node[side];
    for (std::size_t part = 0; part < 2 && inner.op() == node.op(); ++part) {
      if (prevails(node.op(), node[1 - side], inner[part], known)) {
        return binary(node.op(), inner[1 - part], node[1 - side]);
      }
    }
  }
  return {};
}

Expr cancelExactQuotient(Expr node, const Knowledge &known) {
  const Polynomial &whole = polynomialOf(node);
  for (const Expr atom : atomsOf(whole)) {
    if (!isQuotientNode(atom)) {
      continue;
    }
    const Division split = divide(whole, polynomialOf(atom) * polynomialOf(atom[1]));
    if (!split.quotient.isZero() && known.proves(equal(modulo(atom[0], atom[1]), indexConstant(0))) &&
        provesPositive(atom[1], known)) {
      return expressionOf(split.quotient) * atom[0] + expressionOf(split.remainder);
    }
  }
  return {};
}

Expr divideWithoutRemainder(Expr node, const Knowledge &known) {
  const std::optional<Expr> quotient = exactQuotientOf(node[0], node[1], known);
  if (quotient && isRemainderNode(node)) {
    return indexConstant(0);
  }
  return quotient && known.proves(binary(Op::NotEqual, node[1], indexConstant(0))) ? *quotient : Expr();
}

/// The part of `dividend` that is plainly a multiple of `divisor`, divided by it.
Expr wholePart(Expr dividend, Expr divisor, const Knowledge &known) {
  const Division division = divide(polynomialOf(dividend), polynomialOf(divisor));
  Expr quotient = expressionOf(division.quotient);
  if (!known.zeroRemainders().empty() && !division.remainder.isLost) {
    for (const Expr term : termsOf(expressionOf(division.remainder))) {
      const auto part = term == dividend && isInSizes(term) ? std::nullopt : exactQuotientOf(term, divisor, known);
      quotient = quotient + part.value_or(indexConstant(0));
    }
  }
  return quotient;
}

Expr remainderAfter(Expr quotient, Expr division, const Knowledge &known) {
  const Expr rest = division[0] - quotient * division[1];
  const Expr cancelled = isPolynomialNode(rest) ? cancelExactQuotient(rest, known) : Expr();
  return cancelled ? cancelled : rest;
}

Expr decideQuotient(Expr node, const Knowledge &known) {
  const Expr divisor = node[1];
  if (!provesPositive(divisor, known)) {
    return {};
  }
  const Expr whole = wholePart(node[0], divisor, known);
  std::vector<Expr> guesses{whole, whole - 1, whole + 1};
  if (const Interval range = known.rangeOf(node[0] - whole * divisor); isConstant(divisor) && range.hasLow()) {
    guesses.push_back(whole + floorQuotient(range.low, divisor.integer()));
  }
  guesses.insert(guesses.end(), {indexConstant(0), indexConstant(-1), indexConstant(1)});
  if (!isInSizes(node[0])) {
    guesses.push_back(wholePart(known.nearStartOf(node[0]), divisor, known));
  }
  for (const Expr quotient : guesses) {
    if (const Expr rest = remainderAfter(quotient, node, known); provesBelow(rest, divisor, known)) {
      return isQuotientNode(node) ? quotient : rest;
    }
  }
  return {};
}

Expr takeOutWholePart(Expr node, const Knowledge &known) {
  const Expr whole = wholePart(node[0], node[1], known);
  const Expr rest = remainderAfter(whole, node, known);
  // A rest that may be negative would cost more to divide than the whole did.
  if (termsOf(rest).size() >= termsOf(node[0]).size() || !provesPositive(node[1], known) ||
      !provesNatural(rest, known)) {
    return {};
  }
  return isQuotientNode(node) ? whole + floorDivide(rest, node[1]) : modulo(rest, node[1]);
}

std::vector<Expr> likelyCommonFactors(Expr dividend, Expr divisor) {
  const std::int64_t content = std::gcd(contentOf(polynomialOf(divisor)), polynomialOf(divisor).constant);
  std::vector<Expr> candidates;
  for (const Term &term : inReadingOrder(polynomialOf(dividend).terms)) {
    std::vector<Expr> sizes;
    std::ranges::copy_if(factorsOf(term.monomial), std::back_inserter(sizes), isInSizes);
    const std::int64_t shared = std::gcd(term.coefficient, content);
    candidates.insert(candidates.end(), {productOf(sizes) * std::abs(term.coefficient), productOf(sizes) * shared,
                                         indexConstant(shared)});
    candidates.insert(candidates.end(), sizes.begin(), sizes.end());
  }
  return candidates;
}

Expr cancelCommonFactor(Expr node, const Knowledge &known) {
  if (!provesPositive(node[1], known)) {
    return {};
  }
  for (const Expr factor : likelyCommonFactors(node[0], node[1])) {
    const auto divisor =
        isConstant(factor, 1) || factor == node[0] ? std::nullopt : exactQuotientOf(node[1], factor, known);
    if (!divisor) {
      continue;
    }
    const Expr high = expressionOf(divide(polynomialOf(node[0]), polynomialOf(factor)).quotient);
    const Expr low = node[0] - high * factor;
    if (provesBelow(low, factor, known)) {
      return isQuotientNode(node) ? floorDivide(high, *divisor) : modulo(high, *divisor) * factor + low;
    }
  }
  return {};
}

Expr joinQuotients(Expr node, const Knowledge &known) {
  const Expr inner = node[0];
  const bool joins = isQuotientNode(inner) && provesNatural(inner[1], known) && provesNatural(node[1], known);
  return joins ? floorDivide(inner[0], inner[1] * node[1]) : Expr();
}

Expr joinRemainders(Expr node, const Knowledge &known) {
  const Expr inner = node[0];
  const bool joins =
      isRemainderNode(inner) && exactQuotientOf(inner[1], node[1], known) && provesPositive(inner[1], known);
  return joins ? modulo(inner[0], node[1]) : Expr();
}

/// `x div d` as the other rules leave it.
Expr quotientBeside(Expr remainder, const Knowledge &known) {
  const Expr quotient = floorDivide(remainder[0], remainder[1]);
  const Expr joined = isQuotientNode(quotient) ? joinQuotients(quotient, known) : Expr();
  return joined ? joined : quotient;
}

Expr rejoinDigits(Expr node, const Knowledge &known) {
  const Atoms atoms = atomsOf(polynomialOf(node));
  for (const Expr atom : atoms) {
    const Expr quotient = isRemainderNode(atom) ? quotientBeside(atom, known) : Expr();
    if (std::ranges::count(atoms, quotient) == 0) {
      continue;
    }
    const Division split = divide(polynomialOf(node), polynomialOf(atom));
    const Polynomial joined = split.quotient * polynomialOf(atom[0] - quotient * atom[1]) + split.remainder;
    if (!joined.isLost && std::ranges::count(atomsOf(joined), quotient) == 0 &&
        known.proves(binary(Op::NotEqual, atom[1], indexConstant(0)))) {
      return expressionOf(joined);
    }
  }
  return {};
}

Expr dropEmptyReduction(Expr node, const Knowledge &known) {
  const Expr identity = identityOf(node.reducer(), node.type());
  return node[2] == identity || known.proves(lessEqual(node[1], indexConstant(0))) ? identity : Expr();
}

constexpr auto ruleTable = std::to_array<SimplifierRule>({
    {"c = true or false, where that is proved", isConditionNode, decideCondition},
    {"min(a, b) = a, if a <= b", isExtremeNode, decideExtreme},
    {"min(min(a, b), c) = min(a, c), if c <= b", isExtremeNode, dropDominated},
    {"(q*d) div d = q", isDivisionNode, divideWithoutRemainder},
    {"(q*d + r) div d = q, if 0 <= r < d", isDivisionNode, decideQuotient},
    {"(q*d + r) div d = q + r div d", isDivisionNode, takeOutWholePart},
    {"(a*f + b) div (e*f) = a div e, if 0 <= b < f", isDivisionNode, cancelCommonFactor},
    {"(x div a) div b = x div (a*b)", isQuotientNode, joinQuotients},
    {"(x mod (a*b)) mod b = x mod b", isRemainderNode, joinRemainders},
    {"(x div d)*d = x, if x mod d == 0", isPolynomialNode, cancelExactQuotient},
    {"(x div d)*d + x mod d = x", isPolynomialNode, rejoinDigits},
    {"a reduction of nothing is the identity", isReductionNode, dropEmptyReduction},
});

} // namespace

std::span<const SimplifierRule> simplifierRules() { return ruleTable; }

std::optional<Expr> exactQuotientOf(Expr dividend, Expr divisor, const Knowledge &known) {
  const auto quotientOf = [](Expr top, Expr bottom) { return divideExactly(polynomialOf(top), polynomialOf(bottom)); };
  if (const auto quotient = quotientOf(dividend, divisor)) {
    return expressionOf(*quotient);
  }
  for (const Expr remainder : known.zeroRemainders()) {
    const Expr other = floorDivide(remainder[0], remainder[1]);
    const auto multiple =
        divisor == remainder[1] || divisor == other ? quotientOf(dividend, remainder[0]) : std::nullopt;
    if (multiple && provesPositive(remainder[1], known)) {
      return expressionOf(*multiple) * (divisor == other ? remainder[1] : other);
    }
  }
  if (const auto quotient = quotientOf(known.solved(dividend), known.solved(divisor))) {
    const Expr result = known.unsolved(expressionOf(*quotient));
    const Expr cancelled = isPolynomialNode(result) ? cancelExactQuotient(result, known) : Expr();
    return cancelled ? cancelled : result;
  }
  return std::nullopt;
}

} // namespace moa
