#pragma once

#include "compiler/onf/onf.h"

#include <vector>

namespace moa::onf {

/// What a call checks before it touches memory: that the sizes are not negative, have their fixed values and leave
/// room in 64 bits for every offset, and then the preconditions in order. A zero divisor in one fails it.
Block lowerEntryChecks(const Signature &signature);

/// That some size is negative.
Expr hasNegativeSize(const Signature &signature);

/// A condition, safe to evaluate for all sizes that are not negative. Where it is false, the formulas in sizes and
/// all their parts lie within 10^18 of zero.
Expr mayOverflow(const std::vector<Expr> &formulas);

} // namespace moa::onf
