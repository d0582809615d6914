#include "compiler/program/masks.h"

#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/rebuild.h"
#include "compiler/symbolic/terms.h"

namespace moa {
namespace {

/// These walks follow every path of a DAG, so they stay out of deep ones.
bool isShallow(Expr value) { return heightOf(value) <= 14; }

Expr isNatural(Expr slack) { return lessEqual(indexConstant(0), slack); }

/// A bound of `value` over `side`, from above or from below. Every divisor is positive. Unset if none is known.
Expr boundOver(Expr value, const Range &side, bool above, const Facts &facts) {
  const auto varies = [&](Expr part) { return part.uses(side.index); };
  if (!varies(value) || value == side.index) {
    return substitute(value, {{side.index, above ? side.end - 1 : side.begin}});
  }
  if (isAtom(value)) {
    const bool rises = isOneOf(value.op(), {Op::Min, Op::Max}) || (value.op() == Op::FloorDivide && !varies(value[1]));
    const Expr left = rises && isShallow(value) ? boundOver(value[0], side, above, facts) : Expr();
    const Expr right = left ? boundOver(value[1], side, above, facts) : Expr();
    return right ? binary(value.op(), left, right) : Expr();
  }
  Expr sum = value;
  for (const Expr atom : atomsOf(polynomialOf(value))) {
    if (!varies(atom)) {
      continue;
    }
    const Expr slope = expressionOf(divide(polynomialOf(value), polynomialOf(atom)).quotient);
    const bool rises = facts.proves(isNatural(slope));
    const bool isMonotone = !varies(slope) && (rises || facts.proves(isNatural(slope * -1)));
    const Expr bound = isMonotone ? boundOver(atom, side, above == rises, facts) : Expr();
    if (!bound) {
      return {};
    }
    sum = sum + slope * (bound - atom);
  }
  return sum;
}

/// `holdsInBox` for `0 <= slack`.
Expr isNaturalInBox(Expr slack, const std::vector<Range> &box, bool everywhere, const Facts &facts) {
  // A quotient rises with its dividend only if the divisor is positive, which may be known only at run time.
  Expr arePositive = boolConstant(true);
  Substitution done;
  const auto unlessData = [](Expr node) {
    return isInSizes(node) || isOneOf(node.op(), {Op::Load, Op::Cast}) ? node : Expr();
  };
  slack = rebuild(slack, done, unlessData, [&](Expr original, std::span<const Expr> operands) {
    const Expr node = withOperands(original, operands);
    if (!isOneOf(node.op(), {Op::FloorDivide, Op::Modulo}) || node.type() != Type::Index) {
      return node;
    }
    arePositive = both(arePositive, facts.simplify(less(indexConstant(0), node[1])));
    const Expr divisor = facts.simplify(maximum(node[1], indexConstant(1)));
    const Expr quotient = floorDivide(node[0], divisor);
    return node.op() == Op::Modulo ? node[0] - quotient * divisor : quotient;
  });
  for (const Range &side : box) {
    if (side.begin != side.index && slack) {
      slack = arePositive.uses(side.index) ? Expr() : boundOver(slack, side, !everywhere, facts);
    }
  }
  if (!slack) {
    return boolConstant(!everywhere);
  }
  return everywhere ? both(arePositive, isNatural(slack)) : either(negation(arePositive), isNatural(slack));
}

/// The part of `range` where `slope * index + rest` is at least 0.
Range solveLinear(std::int64_t slope, Expr rest, Range range) {
  if (slope < 0) {
    range.end = minimum(range.end, floorDivide(rest, indexConstant(-slope)) + 1);
  } else if (slope > 0) {
    range.begin = maximum(range.begin, ceilDivide(rest * -1, indexConstant(slope)));
  }
  return range;
}

/// `0 <= slack`, or less than that, in what `term` of it is made of: a min, a max or a quotient.
Expr withoutAtom(Expr slack, const Term &term, const Range &whole) {
  const auto [slope, atom] = term;
  const Expr rest = slack - atom * slope;
  if (isOneOf(atom.op(), {Op::Min, Op::Max})) {
    return binary((atom.op() == Op::Min) == (slope > 0) ? Op::And : Op::Or, isNatural(rest + atom[0] * slope),
                  isNatural(rest + atom[1] * slope));
  }
  const std::optional<Linear> dividend = atom.op() == Op::FloorDivide ? linearIn(atom[0], whole.index) : std::nullopt;
  if (!dividend || rest.uses(whole.index) || atom[1].uses(whole.index) || readsMemory(atom[0])) {
    return boolConstant(true);
  }
  // Only quotients that occur are multiplied by the divisor, so nothing overflows.
  const Expr first = substitute(atom, {{whole.index, whole.begin}});
  const Expr last = substitute(atom, {{whole.index, whole.end}});
  const Range occurring{atom, minimum(first, last), maximum(first, last) + 1};
  const Range wanted = solveLinear(slope, rest, occurring);
  return isNatural(slope > 0 ? atom[0] - minimum(wanted.begin, occurring.end) * atom[1]
                             : maximum(wanted.end, occurring.begin) * atom[1] - 1 - atom[0]);
}

} // namespace

Expr holdsInBox(Expr mask, const std::vector<Range> &box, bool everywhere, const Facts &facts) {
  const bool isNegated = mask.op() == Op::Not;
  const Expr node = isNegated ? mask[0] : mask;
  if (isOneOf(node.op(), {Op::And, Op::Or}) && isShallow(node)) {
    const auto side = [&](Expr part) { return holdsInBox(isNegated ? negation(part) : part, box, everywhere, facts); };
    const Expr left = side(node[0]);
    return binary((node.op() == Op::And) != isNegated ? Op::And : Op::Or, left, side(node[1]));
  }
  if (!isComparison(mask.op()) || mask[0].type() != Type::Index) {
    return boolConstant(!everywhere);
  }
  const Expr gap = mask[1] - mask[0];
  const std::int64_t strictness = isOneOf(mask.op(), {Op::Less, Op::NotEqual}) ? 1 : 0;
  const Expr below = isNaturalInBox(gap - strictness, box, everywhere, facts);
  if (isOneOf(mask.op(), {Op::Less, Op::LessEqual})) {
    return below;
  }
  const Expr above = isNaturalInBox(gap * -1 - strictness, box, everywhere, facts);
  return mask.op() == Op::Equal ? both(below, above) : either(below, above);
}

Range partWhere(Expr condition, Range part, const Range &whole) {
  const Expr index = whole.index;
  if (!condition.uses(index)) {
    return part;
  }
  if (condition.op() == Op::And) {
    return partWhere(condition[1], partWhere(condition[0], part, whole), whole);
  }
  if (condition.op() == Op::Or) {
    const Range left = partWhere(condition[0], part, whole);
    const Range right = partWhere(condition[1], part, whole);
    for (const auto &[given, other] : {std::pair(condition[0], right), std::pair(condition[1], left)}) {
      if (!given.uses(index)) {
        return {index, select(given, part.begin, other.begin), select(given, part.end, other.end)};
      }
    }
    return {index, minimum(left.begin, right.begin), maximum(left.end, right.end)};
  }
  if (condition.op() != Op::LessEqual) {
    return part;
  }
  const Expr slack = condition[1] - condition[0];
  if (const std::optional<Linear> linear = linearIn(slack, index)) {
    return isConstant(linear->slope) ? solveLinear(linear->slope.integer(), linear->rest, part) : part;
  }
  for (const Term &term : polynomialOf(slack).terms) {
    if (term.monomial != index && term.monomial.uses(index) && isShallow(slack)) {
      return partWhere(withoutAtom(slack, term, whole), part, whole);
    }
  }
  return part;
}

} // namespace moa
