#pragma once

#include "compiler/plan/range.h"

#include <vector>

// Where a condition on indices holds. It may be made of `and`, `or`, `not`, comparisons, `min`, `max`, `div` and `mod`.

namespace moa {

/// A condition without the indices of `box`. With `everywhere` it is true only if `mask` holds in all of the box, and
/// otherwise it is false only if `mask` holds nowhere in it.
Expr holdsInBox(Expr mask, const std::vector<Range> &box, bool everywhere, const Facts &facts);

/// `part`, a part of `whole`, without the ends at which a result of `holdsInBox` is false.
Range partWhere(Expr condition, Range part, const Range &whole);

} // namespace moa
