#pragma once

#include "compiler/check/graph.h"
#include "compiler/driver/arguments.h"
#include "compiler/driver/verify/random.h"

namespace moa::driver {

/// The scalar inputs that a precondition or an extent mentions.
std::vector<Expr> constrainedScalars(const Signature &signature);

/// Moves the `movable` variables to nearby values until every precondition holds, the earlier ones by preference.
/// Returns whether it got there.
bool meetPreconditions(const Signature &signature, const std::vector<Expr> &movable, Environment &values,
                       Random &random);

/// Values for the sizes and the constrained scalars of up to `count` calls, cheapest first: zeros, ones, awkward and
/// aligned sizes, long axes, and a few that break a precondition. The reference needs about `work` operations for the
/// largest. Raises a UserError if no values meet the preconditions.
std::vector<Environment> chooseSizes(const graph::Kernel &kernel, const SizeValues &given, std::size_t count,
                                     double work, Random &random);

/// Roughly how many operations on elements the reference needs at these sizes.
double referenceCost(const graph::Kernel &kernel, Environment environment);

} // namespace moa::driver
