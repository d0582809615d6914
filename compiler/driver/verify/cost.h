#pragma once

#include "compiler/check/graph.h"
#include "compiler/symbolic/evaluate.h"

namespace moa::driver {

/// Roughly how many operations on elements the reference needs at these sizes.
double referenceCost(const graph::Kernel &kernel, Environment environment);

} // namespace moa::driver
