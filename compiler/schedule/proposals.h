#pragma once

#include "compiler/schedule/sweeps.h"

// The candidates that the cost model picks among. Their factors are cut to the machine's caches and registers.

namespace moa {

/// Liftings of the nest that differ in which axes are blocked, lie along the lanes, or are packed. They have no
/// tilings yet, and keep every operand that takes arithmetic.
std::vector<Lifting> proposeLiftings(const NestView &view);

/// The ways to tile one sweep under the lifting.
std::vector<Tiling> proposeTilings(const NestView &view, const Sweep &sweep, const Lifting &lifting);

} // namespace moa
