#pragma once

#include "compiler/schedule/cost.h"

// The default choices. Each is the candidate that the cost model puts first.

namespace moa {

/// Adds the cheapest tiling for each stage that has none.
Lifting withCheapestTilings(const NestView &view, const CostModel &model, Lifting lifting);

/// One lifting, or two if another is much better where an axis of unknown extent is short.
std::vector<Lifting> cheapestLiftings(const NestView &view, const CostModel &model);

} // namespace moa
