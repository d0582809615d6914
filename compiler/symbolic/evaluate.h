#pragma once

#include "compiler/symbolic/expr.h"

#include <unordered_map>

namespace moa {

// The arithmetic of single values, which constant folding and the evaluator share.

/// A value whose type is known from elsewhere. Integers and Bools use `integer`, floats `real`.
struct Scalar {
  std::int64_t integer = 0;
  double real = 0;
};

Scalar scalarOf(Expr constant);
Expr constantOf(Type type, Scalar value);

/// Integers wrap; a float saturates as an integer, and NaN gives 0.
Scalar applyCast(Type to, Type from, Scalar value);
/// `type` is that of the operands.
Scalar applyUnary(Op op, Type type, Scalar value);
Scalar applyBinary(Op op, Type type, Scalar left, Scalar right);

/// Both round toward minus infinity and give 0 for a zero divisor.
std::int64_t floorQuotient(std::int64_t dividend, std::int64_t divisor);
std::int64_t floorRemainder(std::int64_t dividend, std::int64_t divisor);

struct Environment {
  std::unordered_map<Expr, Scalar> variables;
  /// The element that a Load reads, given the values of its operands.
  std::function<Scalar(Expr load, std::span<const std::int64_t> indices)> read = {};
};

/// The value of a scalar expression. Select is lazy. Throws InternalError for an unbound variable or an Intrinsic.
Scalar evaluate(Expr value, const Environment &environment);

/// The value of an integer or Bool expression whose variables are integers and which reads no array.
std::int64_t evaluateInteger(Expr value, const std::unordered_map<Expr, std::int64_t> &variables);

} // namespace moa
