#pragma once

#include "compiler/onf/plan.h"
#include "compiler/onf/tuned/program.h"

namespace moa::onf {

/// The plan with each reduction as a stream of one stage, equal reductions shared, and small maps inlined, so that the
/// streaming rule sees each term whole however the spec named its parts.
Program separateStages(const Plan &plan);

} // namespace moa::onf
