#pragma once

#include "compiler/onf/machine.h"
#include "compiler/onf/onf.h"
#include "compiler/onf/plan.h"

namespace moa::onf {

/// Target `cpu`: the plan lifted onto threads, cache blocks, register tiles and lanes.
Kernel lowerTuned(const Plan &plan, const Machine &machine);

} // namespace moa::onf
