#include "compiler/dnf/conversion.h"

#include "compiler/dnf/dnf.h"
#include "compiler/symbolic/fallible.h"
#include "compiler/symbolic/traits.h"

#include <cmath>

namespace moa::dnf {
namespace {

bool isStoredAs(Type target, Expr value, const Signature &signature) {
  if (value.op() == Op::Intrinsic) {
    return isFloat(target) && value.name() == roundingName(target);
  }
  const Parameter *parameter = value.op() == Op::Load ? parameterNamed(signature, value.name()) : nullptr;
  return parameter != nullptr && parameter->type == target;
}

Expr narrowedToByte(Expr value) {
  const auto number = [](std::int64_t integer) { return integerConstant(Type::I32, integer); };
  const Expr wide = cast(Type::I32, value);
  if (isFloat(value.type())) {
    return minimum(maximum(wide, number(-128)), number(127));
  }
  return modulo(wide + number(128), number(256)) - number(128);
}

/// How large a size or an index is taken to be. In 64 bits, where products of three must pass, the estimate is lower
/// and no large factor is allowed beside it.
constexpr double typicalIndex32 = 0x1p28;
constexpr double typicalIndex64 = 0x1p20;
constexpr double limit32 = 0x1p31;
constexpr double limit64 = 0x1p62;
constexpr double largestFactor = 0x1p31;
/// A sum below this that wraps in 32 bits lands before the start of an axis or far past its end.
constexpr double subscriptLimit32 = 0x1.8p31;

double magnitude(Expr index, double typical) {
  const auto of = [&](std::size_t operand) { return magnitude(index[operand], typical); };
  switch (index.op()) {
  case Op::Constant:
    return std::abs(static_cast<double>(index.integer()));
  case Op::Variable:
    return typical;
  case Op::Add:
  case Op::Subtract:
    return of(0) + of(1);
  case Op::Multiply:
    return of(0) * of(1);
  case Op::Negate:
  case Op::Abs:
  case Op::FloorDivide:
    return of(0);
  case Op::Modulo:
  case Op::Intrinsic:
    return of(1);
  case Op::Min:
  case Op::Max:
    return std::max(of(0), of(1));
  case Op::Select:
    return std::max(of(1), of(2));
  case Op::Cast:
    return index[0].type() == Type::Bool ? 1 : index[0].type() == Type::I32 ? limit32 : 2 * limit64;
  default:
    return 2 * limit64;
  }
}

double magnitudeIn(Type type, Expr index) {
  return magnitude(index, type == Type::I32 ? typicalIndex32 : typicalIndex64);
}

bool isLargeConstant(Expr index) { return isConstant(index) && magnitude(index, 0) > largestFactor; }

/// Whether `left op right` in `type` is taken not to wrap. Decided before the Index expression is built, because
/// its coefficients could overflow.
bool staysInRange(Op op, Type type, Expr left, Expr right) {
  const double limit = type == Type::I32 ? limit32 : limit64;
  const double leftSize = magnitudeIn(type, left);
  const double rightSize = magnitudeIn(type, right);
  switch (op) {
  case Op::Add:
  case Op::Subtract:
    return leftSize + rightSize < limit;
  case Op::Multiply:
    return leftSize * rightSize < limit && !isLargeConstant(left) && !isLargeConstant(right);
  case Op::FloorDivide:
  case Op::Modulo: {
    // The least integer over -1 wraps.
    const bool mayBeNegative = isConstant(right) ? right.integer() < 0 : right.op() != Op::Variable;
    return rightSize < limit64 && (leftSize < limit || !mayBeNegative);
  }
  default:
    return std::max(leftSize, rightSize) < limit64;
  }
}

std::optional<Expr> castAsIndex(Expr integer) {
  const Expr inner = toIndex(integer[0]);
  const bool narrows = integer.type() == Type::I32;
  return narrows && magnitudeIn(Type::I32, inner) >= limit32 ? std::nullopt : std::optional(inner);
}

/// None if the polynomial has cancelled data, whose faults the integer form keeps.
std::optional<Expr> polynomialKeepingFaults(Op op, Expr left, Expr right) {
  const Expr result = binary(op, left, right);
  return dropsFault(std::array{left, right}, result) ? std::nullopt : std::optional(result);
}

std::optional<Expr> arithmeticAsIndex(Op op, Type type, Expr left, Expr right) {
  return staysInRange(op, type, left, right) ? polynomialKeepingFaults(op, left, right) : std::nullopt;
}

std::optional<Expr> withoutWrapping(Expr integer) {
  if (isOneOf(integer.op(), {Op::Add, Op::Subtract, Op::Multiply, Op::FloorDivide, Op::Modulo, Op::Min, Op::Max})) {
    return arithmeticAsIndex(integer.op(), integer.type(), toIndex(integer[0]), toIndex(integer[1]));
  }
  switch (integer.op()) {
  case Op::Cast:
    return isInteger(integer[0].type()) ? castAsIndex(integer) : std::nullopt;
  case Op::Negate:
  case Op::Abs: {
    const Expr inner = toIndex(integer[0]);
    const auto negated = arithmeticAsIndex(Op::Subtract, integer.type(), indexConstant(0), inner);
    return negated && integer.op() == Op::Abs ? maximum(inner, *negated) : negated;
  }
  case Op::Select: {
    const Expr chosen = select(integer[0], toIndex(integer[1]), toIndex(integer[2]));
    return dropsFault(strictOperands(integer), chosen) ? std::nullopt : std::optional(chosen);
  }
  default:
    return std::nullopt;
  }
}

/// Whether a size or an index stands in `index` outside its data terms.
bool hasIndexVariable(Expr index) {
  return index.type() == Type::Index && index.op() != Op::Cast &&
         (index.op() == Op::Variable || std::ranges::any_of(index.operands(), hasIndexVariable));
}

} // namespace

Expr convertedTo(Type target, Expr value, const Signature &signature) {
  if (valueType(target) == target) {
    return cast(target, value);
  }
  if (isStoredAs(target, value, signature)) {
    return value;
  }
  // Branch by branch, so that an append leaves the old entries visibly as they were.
  if (value.op() == Op::Select) {
    return select(value[0], convertedTo(target, value[1], signature), convertedTo(target, value[2], signature));
  }
  if (target == Type::I8) {
    return narrowedToByte(value);
  }
  return intrinsic(roundingName(target), Type::F32, 1, {isFloat(value.type()) ? value : cast(Type::F64, value)});
}

Expr toIndex(Expr integer) {
  const auto exact = integer.type() == Type::Index ? integer : withoutWrapping(integer);
  return exact ? *exact : cast(Type::Index, integer);
}

Expr toSubscript(Expr integer) {
  if (integer.op() == Op::Cast && integer[0].type() == Type::I32) {
    return toSubscript(integer[0]);
  }
  if (integer.type() == Type::I32 && (integer.op() == Op::Add || integer.op() == Op::Subtract)) {
    const Expr left = toIndex(integer[0]);
    const Expr right = toIndex(integer[1]);
    if (magnitudeIn(Type::I32, left) + magnitudeIn(Type::I32, right) < subscriptLimit32) {
      return polynomialKeepingFaults(integer.op(), left, right).value_or(cast(Type::Index, integer));
    }
  }
  return toIndex(integer);
}

Expr combine(Op op, Expr left, Expr right) {
  if (isComparison(op) && isInteger(left.type())) {
    const Expr leftIndex = toIndex(left);
    const Expr rightIndex = toIndex(right);
    if ((hasIndexVariable(leftIndex) || hasIndexVariable(rightIndex)) && !isLargeConstant(leftIndex) &&
        !isLargeConstant(rightIndex)) {
      return polynomialKeepingFaults(op, leftIndex, rightIndex).value_or(binary(op, left, right));
    }
  }
  return binary(op, left, right);
}

} // namespace moa::dnf
