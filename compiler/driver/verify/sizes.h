#pragma once

#include "compiler/check/graph.h"
#include "compiler/driver/arguments.h"
#include "compiler/driver/verify/random.h"

#include <cstddef>
#include <vector>

namespace moa::driver {

/// Values for the sizes and the constrained scalars of up to `count` calls, cheapest first: zeros, ones, awkward and
/// aligned sizes, long axes, and a few that break a precondition. The reference needs about `work` operations for the
/// largest. Raises a UserError if no values meet the preconditions.
std::vector<Environment> chooseSizes(const graph::Kernel &kernel, const SizeValues &given, std::size_t count,
                                     double work, Random &random);

} // namespace moa::driver
