#pragma once

#include "compiler/program/program.h"
#include "compiler/symbolic/polynomial.h"

#include <vector>

namespace moa {

/// A condition on indices outside which every term of the stream leaves its reduction unchanged.
Expr visibleWhere(const Step &stream);
/// The comparisons that make up that condition.
std::vector<Expr> masksOf(const Step &stream);

struct Premise {
  Expr holds;
  /// Those that it must hold over.
  std::vector<Range> ranges;
};

/// What else it takes for the hidden terms to be neutral: the earlier results that they are shifted, scaled or divided
/// by must be finite, and no divisor 0. A row that is hidden entirely has -inf for its maximum and 0 for its total.
std::vector<Premise> premisesOfMasks(const Step &stream, const Program &program);

/// A formula that is at least 0 where `mask` holds, at the corner of `box` where it is largest or smallest.
Expr slackOf(Expr mask, const std::vector<Range> &box, bool largest);

/// The part of `range` where `slack`, which has a constant slope in its index, is at least 0.
Range whereNotNegative(const Linear &slack, Range range);

} // namespace moa
