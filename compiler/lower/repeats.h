#pragma once

#include "compiler/onf/onf.h"

namespace moa::onf {

/// An index that is loaded from an array called `l_at` is called `l`.
inline constexpr std::string_view indexTableSuffix = "_at";

/// A new variable to hold `value`, named after what that is of and what it does: `K_vector`, `dv_div16`, `s_exp`.
Expr variableFor(Expr value);

/// Binds to a Let each value that a straight run of statements computes more than once, or that lies deep in a formula
/// or is long.
Block nameRepeats(Block block);

} // namespace moa::onf
