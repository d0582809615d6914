#pragma once

#include "compiler/dnf/dnf.h"
#include "compiler/plan/definitions.h"
#include "compiler/plan/plan.h"

namespace moa::planning {

/// A plan with its checks, in which each stage that can be stored defines an array of its own name. It has no
/// temporaries yet, and nothing writes a parameter.
Plan planStages(const dnf::Kernel &kernel);

} // namespace moa::planning
