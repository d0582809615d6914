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

/// A Select on `0 < extent`, which may be all that keeps a Load off an empty array. It is the one kind of Select
/// whose branch may not be evaluated ahead of its condition.
inline bool isLoadGuard(Expr value) {
  return value.op() == Op::Select && value[0].op() == Op::Less && isConstant(value[0][0], 0) && readsMemory(value[1]);
}

bool isSize(Expr value);

/// Whether `value` uses no index, scalar parameter or data.
bool isInSizes(Expr value);

} // namespace moa
