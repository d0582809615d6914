#pragma once

#include "compiler/dnf/dnf.h"
#include "compiler/symbolic/facts.h"

#include <vector>

namespace moa::dnf {

/// Whether `at` may take one value at two points of `loops`, as a broadcast, a sliding window or a gather does.
bool mayRepeat(const std::vector<Expr> &at, const std::vector<Axis> &loops, const Facts &facts);

} // namespace moa::dnf
