#include "compiler/symbolic/polynomial.h"

#include "compiler/support/mapped.h"
#include "compiler/symbolic/expr_map.h"
#include "compiler/symbolic/terms.h"
#include "compiler/symbolic/traits.h"

#include <numeric>
#include <unordered_map>

namespace moa {
namespace {

/// `-below <= value <= above`. Neither is negative, and neither falls as a size grows.
struct Envelope {
  Expr above;
  Expr below;
};

Expr greaterMagnitude(Expr left, Expr right) {
  return isConstant(left, 0) || isConstant(right, 0) ? left + right : maximum(left, right);
}

Expr lesserMagnitude(Expr left, Expr right) {
  return isConstant(left, 0) || isConstant(right, 0) ? indexConstant(0) : minimum(left, right);
}

/// A positive number that `divisor` is at least, or else 1.
std::int64_t leastDivisor(Expr divisor) {
  if (divisor.op() == Op::Max) {
    return leastDivisor(divisor[1]);
  }
  return isConstant(divisor) ? std::max<std::int64_t>(divisor.integer(), 1) : 1;
}

/// Whether a float, or its cast, is 0 or more and never falls as a size grows.
bool isRising(Expr value) {
  switch (value.op()) {
  case Op::Constant:
    return isFloat(value.type()) ? value.real() >= 0 : value.integer() >= 0;
  case Op::Variable:
    return isSize(value);
  case Op::Divide:
  case Op::FloorDivide:
    return isRising(value[0]) && isConstant(value[1]) && isRising(value[1]) && !isConstant(value[1], 0);
  case Op::Power:
    return isRising(value[0]) && isRising(value[1]) &&
           (isConstant(value[1]) || (isConstant(value[0]) && value[0].real() >= 1));
  default:
    return isOneOf(value.op(), {Op::Cast, Op::Add, Op::Multiply, Op::Min, Op::Max, Op::Floor, Op::Sqrt, Op::Exp}) &&
           std::ranges::all_of(value.operands(), isRising);
  }
}

class EnvelopeFinder {
public:
  Envelope of(Expr index) {
    return remembered(done_, index, [&] { return find(index); });
  }

private:
  Envelope find(Expr index) {
    const Expr zero = indexConstant(0);
    if (isSize(index)) {
      return {.above = index, .below = zero};
    }
    if (isConstant(index)) {
      const Expr number = cast(Type::Index, index);
      return {.above = maximum(number, zero), .below = maximum(zero - number, zero)};
    }
    if (index.op() == Op::Cast && isInteger(index[0].type())) {
      return of(index[0]);
    }
    if (index.op() == Op::Cast && isFloat(index[0].type()) && isInSizes(index)) {
      if (!isRising(index)) {
        throw UserError("the workspace must not shrink as a size grows, and the extent " + toString(index) +
                        " might; declare a size in its place");
      }
      return {.above = cast(Type::Index, index), .below = zero};
    }
    if (index.type() == Type::I64 &&
        (index.op() == Op::Add || index.op() == Op::Subtract || index.op() == Op::Multiply)) {
      // A polynomial with too many terms is kept as integer arithmetic, and so is its bound.
      const Op op = index.op() == Op::Multiply ? Op::Multiply : Op::Add;
      const Expr bound = cast(Type::Index, binary(op, magnitudeOf(index[0]), magnitudeOf(index[1])));
      return {.above = bound, .below = bound};
    }
    if (index.op() == Op::Negate || index.op() == Op::Abs) {
      const Expr bound = cast(Type::Index, magnitudeOf(index[0]));
      return {.above = bound, .below = bound};
    }
    const std::size_t count = index.operands().size();
    if (count < 2 || index.op() == Op::Reduce || readsMemory(index)) {
      throw InternalError("no bound in sizes for " + toString(index));
    }
    return combine(index, of(index[count - 2]), of(index[count - 1]));
  }

  Expr magnitudeOf(Expr integer) {
    const auto [above, below] = of(integer);
    return cast(Type::I64, above == below ? above : above + below);
  }

  static Envelope combine(Expr index, Envelope left, Envelope right) {
    switch (index.op()) {
    case Op::Add:
      return {.above = left.above + right.above, .below = left.below + right.below};
    case Op::Subtract:
      return {.above = left.above + right.below, .below = left.below + right.above};
    case Op::Multiply:
      return {.above = left.above * right.above + left.below * right.below,
              .below = left.above * right.below + left.below * right.above};
    case Op::Min:
      return {.above = lesserMagnitude(left.above, right.above), .below = greaterMagnitude(left.below, right.below)};
    case Op::Max:
      return {.above = greaterMagnitude(left.above, right.above), .below = lesserMagnitude(left.below, right.below)};
    case Op::Select:
      return {.above = greaterMagnitude(left.above, right.above), .below = greaterMagnitude(left.below, right.below)};
    case Op::Modulo:
      return right;
    case Op::FloorDivide:
      if (isConstant(right.below, 0)) {
        const Expr least = indexConstant(leastDivisor(index[1]));
        return {.above = floorDivide(left.above, least), .below = ceilDivide(left.below, least)};
      }
      return {.above = greaterMagnitude(left.above, left.below), .below = greaterMagnitude(left.above, left.below)};
    default:
      throw InternalError("no bound in sizes for " + toString(index));
    }
  }

  std::unordered_map<Expr, Envelope> done_;
};

} // namespace

std::vector<Expr> termsOf(Expr index) {
  const Polynomial &polynomial = polynomialOf(index);
  if (polynomial.isLost) {
    return {index};
  }
  auto terms = mapped(inReadingOrder(polynomial.terms), [](const Term &term) { return expressionOf(term); });
  if (polynomial.constant != 0) {
    terms.push_back(indexConstant(polynomial.constant));
  }
  return terms;
}

std::optional<Linear> linearIn(Expr index, Expr variable) {
  if (!index.uses(variable)) {
    return Linear{.slope = indexConstant(0), .rest = index};
  }
  if (index.type() != Type::Index || index.lanes() != 1) {
    return std::nullopt;
  }
  const Division division = divide(polynomialOf(index), polynomialOf(variable));
  const Linear linear{.slope = expressionOf(division.quotient), .rest = expressionOf(division.remainder)};
  return linear.slope.uses(variable) || linear.rest.uses(variable) ? std::nullopt : std::optional(linear);
}

Expr gamma(const std::vector<Expr> &indices, const std::vector<Expr> &shape) {
  Expr offset = indexConstant(0);
  for (std::size_t axis = 0; axis < indices.size(); ++axis) {
    offset = offset * shape.at(axis) + indices[axis];
  }
  return offset;
}

Expr productOf(const std::vector<Expr> &indices) {
  return std::accumulate(indices.begin(), indices.end(), indexConstant(1), std::multiplies());
}

Expr monotoneBound(Expr index) { return EnvelopeFinder().of(index).above; }

} // namespace moa
