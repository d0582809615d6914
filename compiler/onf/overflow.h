#pragma once

#include "compiler/symbolic/expr.h"

#include <vector>

namespace moa::onf {

/// A condition, safe to evaluate for all sizes that are not negative. Where it is false, the formulas in sizes and
/// scalar parameters and all their parts lie within about 10^18 of zero, so that as many elements of eight bytes have
/// offsets of 63 bits.
Expr mayOverflow(const std::vector<Expr> &formulas);

} // namespace moa::onf
