#pragma once

#include "compiler/driver/verify/random.h"
#include "compiler/symbolic/evaluate.h"
#include "compiler/symbolic/signature.h"

#include <vector>

namespace moa::driver {

/// The scalar inputs that a precondition or an extent mentions.
std::vector<Expr> constrainedScalars(const Signature &signature);

/// Moves the `movable` variables to nearby values until every precondition holds, the earlier ones by preference.
/// Returns whether it got there.
bool meetPreconditions(const Signature &signature, const std::vector<Expr> &movable, Environment &values,
                       Random &random);

} // namespace moa::driver
