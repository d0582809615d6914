#pragma once

#include "compiler/program/program.h"

namespace moa {

/// The conditions on indices, as the terms have them, outside which every term leaves its reduction unchanged.
std::vector<Expr> masksOf(const Step &stream);
/// Their conjunction.
Expr visibleWhere(const Step &stream);

struct Premise {
  Expr holds;
  /// Those that it must hold over.
  std::vector<Range> ranges;
};

/// What else it takes for the hidden terms to be neutral. The earlier results that they are shifted, scaled or divided
/// by must be finite, and no divisor 0: a row that is hidden entirely has -inf for its maximum and 0 for its total. And
/// what scales an infinity must have the expected sign.
std::vector<Premise> premisesOfMasks(const Step &stream, const Program &program);

// Where a condition on indices holds. It may be made of `and`, `or`, `not`, comparisons, `min`, `max`, `div` and `mod`.

/// A condition without the indices of `box`. With `everywhere` it is true only if `mask` holds in all of the box, and
/// otherwise it is false only if `mask` holds nowhere in it.
Expr holdsInBox(Expr mask, const std::vector<Range> &box, bool everywhere, const Facts &facts);

/// `part`, a part of `whole`, without the ends at which a result of `holdsInBox` is false.
Range partWhere(Expr condition, Range part, const Range &whole);

} // namespace moa
