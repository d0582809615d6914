#include "compiler/symbolic/scalar.h"

#include "compiler/support/error.h"
#include "compiler/symbolic/traits.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace moa {
namespace {

Scalar wrapped(Type type, std::uint64_t bits) {
  if (type == Type::Bool) {
    return {.integer = bits != 0 ? 1 : 0};
  }
  return {.integer = type == Type::I32 ? static_cast<std::int32_t>(bits) : static_cast<std::int64_t>(bits)};
}

template <typename Integer> std::int64_t saturated(double value) {
  using Limits = std::numeric_limits<Integer>;
  if (std::isnan(value)) {
    return 0;
  }
  if (value >= static_cast<double>(Limits::max())) {
    return Limits::max();
  }
  return value <= static_cast<double>(Limits::min()) ? Limits::min() : static_cast<Integer>(value);
}

template <typename Number> bool compareNumbers(Op op, Number left, Number right) {
  if (op == Op::Equal || op == Op::NotEqual) {
    return (left == right) == (op == Op::Equal);
  }
  return op == Op::Less ? left < right : left <= right;
}

template <typename Real> Real realUnary(Op op, Real value) {
  switch (op) {
  case Op::Negate:
    return -value;
  case Op::Abs:
    return std::abs(value);
  case Op::Floor:
    return std::floor(value);
  case Op::Exp:
    return std::exp(value);
  case Op::Log:
    return std::log(value);
  case Op::Sqrt:
    return std::sqrt(value);
  case Op::Tanh:
    return std::tanh(value);
  case Op::Erf:
    return std::erf(value);
  case Op::Sin:
    return std::sin(value);
  case Op::Cos:
    return std::cos(value);
  default:
    throw InternalError("not a unary operator on floats");
  }
}

template <typename Real> Real realBinary(Op op, Real left, Real right) {
  switch (op) {
  case Op::Add:
    return left + right;
  case Op::Subtract:
    return left - right;
  case Op::Multiply:
    return left * right;
  case Op::Divide:
    return left / right;
  case Op::FloorDivide: {
    const Real whole = std::floor(left / right);
    const bool wasRoundedUp =
        whole == left / right && 2 * std::abs(realBinary(Op::Modulo, left, right)) >= std::abs(right);
    return wasRoundedUp ? whole - 1 : whole;
  }
  case Op::Modulo: {
    const Real rest = std::fmod(left, right);
    return rest != 0 && (rest < 0) != (right < 0) ? rest + right : rest;
  }
  case Op::Min:
    return left < right || std::isnan(left) ? left : right;
  case Op::Max:
    return left > right || std::isnan(left) ? left : right;
  case Op::Power:
    return std::pow(left, right);
  default:
    throw InternalError("not a binary operator on floats");
  }
}

std::uint64_t integerBinary(Op op, std::int64_t left, std::int64_t right) {
  const auto bits = [](std::int64_t value) { return static_cast<std::uint64_t>(value); };
  switch (op) {
  case Op::Add:
    return bits(left) + bits(right);
  case Op::Subtract:
    return bits(left) - bits(right);
  case Op::Multiply:
    return bits(left) * bits(right);
  case Op::FloorDivide:
    return bits(floorQuotient(left, right));
  case Op::Modulo:
    return bits(floorRemainder(left, right));
  case Op::Min:
  case Op::And:
    return bits(std::min(left, right));
  case Op::Max:
  case Op::Or:
    return bits(std::max(left, right));
  default:
    throw InternalError("not a binary operator on integers");
  }
}

} // namespace

std::int64_t floorQuotient(std::int64_t dividend, std::int64_t divisor) {
  if (divisor == 0) {
    return 0;
  }
  if (divisor == -1) {
    return static_cast<std::int64_t>(0 - static_cast<std::uint64_t>(dividend));
  }
  const bool roundedUp = dividend % divisor != 0 && (dividend < 0) != (divisor < 0);
  return (dividend / divisor) - (roundedUp ? 1 : 0);
}

std::int64_t floorRemainder(std::int64_t dividend, std::int64_t divisor) {
  if (divisor == 0 || divisor == -1) {
    return 0;
  }
  const std::int64_t rest = dividend % divisor;
  return rest != 0 && (rest < 0) != (divisor < 0) ? rest + divisor : rest;
}

Scalar scalarOf(Expr constant) {
  return isFloat(constant.type()) ? Scalar{.real = constant.real()} : Scalar{.integer = constant.integer()};
}

Expr constantOf(Type type, Scalar value) {
  return isFloat(type) ? realConstant(type, value.real) : integerConstant(type, value.integer);
}

Scalar applyCast(Type to, Type from, Scalar value) {
  if (!isFloat(from) && isFloat(to)) {
    return {.real = to == Type::F64 ? static_cast<double>(value.integer) : static_cast<float>(value.integer)};
  }
  if (!isFloat(from)) {
    return wrapped(to, static_cast<std::uint64_t>(value.integer));
  }
  if (isFloat(to)) {
    return {.real = to == Type::F64 ? value.real : static_cast<float>(value.real)};
  }
  if (to == Type::Bool) {
    return {.integer = value.real != 0 ? 1 : 0};
  }
  return {.integer = to == Type::I32 ? saturated<std::int32_t>(value.real) : saturated<std::int64_t>(value.real)};
}

Scalar applyUnary(Op op, Type type, Scalar value) {
  if (isFloat(type)) {
    return {.real = type == Type::F64 ? realUnary(op, value.real) : realUnary(op, static_cast<float>(value.real))};
  }
  if (op == Op::Not) {
    return {.integer = 1 - value.integer};
  }
  ensure(isOneOf(op, {Op::Negate, Op::Abs, Op::Floor}), "not a unary operator on integers");
  const bool flips = op == Op::Negate || (op == Op::Abs && value.integer < 0);
  return flips ? wrapped(type, 0 - static_cast<std::uint64_t>(value.integer)) : value;
}

Scalar applyBinary(Op op, Type type, Scalar left, Scalar right) {
  if (isComparison(op)) {
    const bool holds =
        isFloat(type) ? compareNumbers(op, left.real, right.real) : compareNumbers(op, left.integer, right.integer);
    return {.integer = holds ? 1 : 0};
  }
  if (type == Type::F64) {
    return {.real = realBinary(op, left.real, right.real)};
  }
  if (isFloat(type)) {
    return {.real = realBinary(op, static_cast<float>(left.real), static_cast<float>(right.real))};
  }
  return wrapped(type, integerBinary(op, left.integer, right.integer));
}

} // namespace moa
