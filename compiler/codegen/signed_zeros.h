#pragma once

#include "compiler/symbolic/expr.h"

namespace moa::codegen {

/// Whether `value` is a sum or difference of floats with a literal zero. GCC turns `0.0 - (double)i` into `-(double)i`,
/// which is -0 for 0, unless the operation is a function of its own.
inline bool addsLiteralZero(Expr value) {
  return (value.op() == Op::Add || value.op() == Op::Subtract) && isFloat(value.type()) &&
         (isConstant(value[0], 0) || isConstant(value[1], 0));
}

} // namespace moa::codegen
