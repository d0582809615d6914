#pragma once

#include "compiler/symbolic/facts.h"

namespace moa {

/// `value` if `0 < extent`, and otherwise 0 or false without a look at `value`.
Expr unlessEmpty(Expr extent, Expr value, const Facts &facts);

/// Whether `condition` holds for some `0 <= index < extent`, with as little of it in a loop as can be.
/// `facts` hold outside the loop.
Expr existsBelow(Expr index, Expr extent, Expr condition, const Facts &facts);

} // namespace moa
