#pragma once

#include "compiler/program/program.h"

// A long f32 sum that is kept in f32 drifts, since each term is rounded to the size of the total. So only short runs of
// terms are added in f32, and their results in f64.

namespace moa {

/// The terms that each sum of a tile takes before it is added to the larger one.
inline constexpr std::int64_t stepsInAGroup = 16;

inline bool mayDrift(Op reducer, Type type) { return reducer == Op::Add && type == Type::F32; }

/// With each f32 sum taken in f64, and then rounded. For loops that have no blocks.
Expr withWideTotals(Expr value);
Definition withWideTotals(Definition definition);

} // namespace moa
