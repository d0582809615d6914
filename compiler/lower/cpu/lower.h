#pragma once

#include "compiler/onf/onf.h"
#include "compiler/program/program.h"
#include "compiler/schedule/machine.h"
#include "compiler/schedule/schedule.h"

namespace moa::onf {

/// Target `cpu`: the program on threads, cache blocks, register tiles and lanes, as a whole schedule says. `plan` gives
/// the checks.
Kernel lowerCpu(const Plan &plan, Program program, const Schedule &schedule, const Machine &machine);

} // namespace moa::onf
