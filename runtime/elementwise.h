#pragma once

#include "runtime/array.h"

#include <cstdint>

/// Scalar functions on each element. Operands have one type, and equal shapes unless they are scalars.
namespace moa::runtime {

enum class Unary : std::uint8_t { Negate, Abs, Floor, Exp, Log, Sqrt, Tanh, Erf, Sin, Cos, Not };

// clang-format off
enum class Binary : std::uint8_t {
  Add, Subtract, Multiply, Divide, FloorDivide, Modulo, Min, Max, Power,
  Equal, NotEqual, Less, LessEqual, And, Or,
};
// clang-format on

/// The type of `op`'s result on operands of type `operand`.
constexpr ElementType resultType(Binary op, ElementType operand) {
  return op >= Binary::Equal ? ElementType::Bool : operand;
}

Array map(Unary op, const Array &operand);
Array map(Binary op, const Array &left, const Array &right);

/// A fault in the branch that is not chosen does not count.
Array where(const Array &condition, const Array &ifTrue, const Array &ifFalse);

/// Elements of an array from `offset` on: consecutive ones, or with a step of 0 the same one over and over.
struct Run {
  const Array &array;
  std::int64_t offset = 0;
  std::int64_t step = 1;
};

/// Writes `left op right` to `length` elements of `result`, first to last, and adds their faults. A run may be those
/// same elements.
void combine(Binary op, Array &result, std::int64_t offset, const Run &left, const Run &right, std::int64_t length,
             std::int64_t resultStep = 1);

} // namespace moa::runtime
