#pragma once

#include "compiler/schedule/cost.h"

namespace moa {

/// Makes a whole schedule of `given`, which may say nothing but its kernel and kind of machine: the cost model chooses
/// what it leaves out, and fills in the comments. Raises a UserError at a line that does not fit the program.
///
/// It leaves no formula behind in the pool, so the code that is then made depends on the result alone.
Schedule completeSchedule(const Program &program, const Machine &machine, const Schedule &given,
                          const AssumedSizes &sizes = {});

/// Schedules that differ from the whole one `schedule` in one choice, and leave out what would have to follow it.
/// Some are illegal. A lifting that a call with these `sizes` would not take stays as it is.
std::vector<Schedule> alternativesTo(const Schedule &schedule, const Program &program, const Machine &machine,
                                     const AssumedSizes &sizes = {});

/// A copy whose facts have learnt nothing yet, for use in a PoolBranch.
inline Program withFreshFacts(Program program) {
  program.facts = factsOf(program.signature);
  return program;
}

} // namespace moa
