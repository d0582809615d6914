#pragma once

#include "compiler/onf/onf.h"
#include "compiler/plan/plan.h"
#include "compiler/schedule/machine.h"

namespace moa::onf {

/// Target `cpu`: the plan lifted onto threads, cache blocks, register tiles and lanes.
Kernel lowerTuned(const Plan &plan, const Machine &machine);

} // namespace moa::onf
