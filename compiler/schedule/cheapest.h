#pragma once

#include "compiler/schedule/cost.h"
#include "compiler/schedule/sweeps.h"

// The default choices. Each is the candidate that the cost model puts first.

namespace moa {

/// Adds the cheapest tiling for each stage that has none.
Lifting withCheapestTilings(const NestView &view, const CostModel &model, Lifting lifting);

/// One lifting, or two if another is much better where an axis of unknown extent is short.
std::vector<Lifting> cheapestLiftings(const NestView &view, const CostModel &model);

// The candidates, in proposals.cpp. Their factors are cut to the machine's caches and registers.

/// Liftings of the nest that differ in which axes are blocked, lie along the lanes, or are packed. They have no
/// tilings yet, and keep every operand that takes arithmetic.
std::vector<Lifting> proposeLiftings(const NestView &view);

/// The ways to tile one sweep under the lifting.
std::vector<Tiling> proposeTilings(const NestView &view, const Sweep &sweep, const Lifting &lifting);

} // namespace moa
