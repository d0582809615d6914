#pragma once

#include "compiler/symbolic/expr.h"
#include "compiler/symbolic/scalar.h"

#include <cstdint>
#include <functional>
#include <span>
#include <unordered_map>

namespace moa {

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
