#pragma once

#include "compiler/symbolic/expr.h"

// Questions about a whole expression that take no walk.

namespace moa {

constexpr bool isComparison(Op op) { return op >= Op::Equal && op <= Op::LessEqual; }

/// Whether there is a Load or an Intrinsic in `value`.
bool readsMemory(Expr value);

/// Whether there is a comparison, selection, reduction, min, max, div or mod in `value` that facts might decide.
bool hasChoice(Expr value);

/// The length of the longest path to a leaf.
std::uint32_t heightOf(Expr value);

bool isSize(Expr value);

/// Whether `value` uses no index, scalar parameter or data.
bool isInSizes(Expr value);

} // namespace moa
