#pragma once

#include "compiler/onf/onf.h"
#include "compiler/plan/plan.h"

namespace moa::onf {

/// Has the scalars of `block` go through the vector form of each function that has one, which rounds unlike libm. The
/// DNF repeats a function of sizes and scalar parameters at each use, so one that `plan` has checked stays as it is.
void useVectorFunctions(Block &block, const Plan &plan);

} // namespace moa::onf
