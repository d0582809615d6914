#pragma once

#include "compiler/onf/onf.h"

namespace moa::onf {

/// What a call checks before it touches memory: that the sizes are not negative, have their fixed values and leave
/// room in 64 bits for every offset, and then the preconditions in order. A zero divisor in one fails it.
Block lowerEntryChecks(const Signature &signature);

/// A condition, safe to evaluate for all sizes that are not negative. Where it is false, the formulas in sizes and
/// scalar parameters and all their parts lie within about 10^18 of zero, so that as many elements of eight bytes have
/// offsets of 63 bits.
Expr mayOverflow(const std::vector<Expr> &formulas);

/// That an offset, a product of indices or the arithmetic of a precondition could overflow. No size is negative.
Expr isOversized(const Signature &signature);

/// That some size is negative.
Expr hasNegativeSize(const Signature &signature);

} // namespace moa::onf
