#pragma once

#include "compiler/symbolic/signature.h"

namespace moa::dnf {

/// `value` as it reads after a store to `target`. What is loaded from a parameter of that type needs no rounding.
Expr convertedTo(Type target, Expr value, const Signature &signature);

// The spec's integers wrap, and the Index polynomials that range analysis reads do not. Arithmetic moves from one to
// the other only where an estimate of its magnitude rules out overflow; what may wrap becomes a Cast atom.

/// The Index expression with the value of `integer`.
Expr toIndex(Expr integer);

/// Like `toIndex`, but where `integer` is out of the range of an axis, so is the result, perhaps at another value.
Expr toSubscript(Expr integer);

/// `binary(op, left, right)`, on Index operands if it compares a size or an index.
Expr combine(Op op, Expr left, Expr right);

} // namespace moa::dnf
