#pragma once

#include "compiler/onf/tuned/program.h"
#include "compiler/symbolic/polynomial.h"

#include <vector>

namespace moa::onf {

/// A condition on indices outside which every term of the stream leaves its reduction unchanged.
Expr visibleWhere(const Step &stream);
/// The comparisons that make up that condition.
std::vector<Expr> masksOf(const Step &stream);

/// A formula that is at least 0 where `mask` holds, at the corner of `box` where it is largest or smallest.
Expr slackOf(Expr mask, const std::vector<Range> &box, bool largest);

/// The part of `range` where `slack`, which has a constant slope in its index, is at least 0.
Range whereNotNegative(const Linear &slack, Range range);

} // namespace moa::onf
