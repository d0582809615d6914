#pragma once

#include "compiler/lower/cpu/fold_sweeps.h"

#include <vector>

namespace moa::onf {

/// A map writes over the block that it reads, if it is the last to read it. That keeps more of the task in cache.
void reuseDeadBlocks(std::vector<BlockSweep> &sweeps);

} // namespace moa::onf
