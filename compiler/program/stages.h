#pragma once

#include "compiler/plan/plan.h"
#include "compiler/program/program.h"

namespace moa {

/// The plan with each reduction as a stream of one stage, equal reductions shared, and small maps inlined, so that the
/// streaming rule sees each term whole however the spec named its parts.
Program separateStages(const Plan &plan);

/// A plan with nothing but the program's arrays. A step that is `asWritten` may use some that the first plan lacks.
Plan arraysOf(const Program &program);

} // namespace moa
