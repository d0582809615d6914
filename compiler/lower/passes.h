#pragma once

#include "compiler/onf/onf.h"

/// The passes from ONF to ONF.
namespace moa::onf {

/// The last pass of every target. It binds to a Let each non-trivial subexpression that a straight run of statements
/// uses more than once, so that the printed code is linear in the size of the DAG, and moves costly invariant index
/// arithmetic out of loops. No load moves across a write to its array, out of an If or an extent guard, or above a loop
/// that may not run.
Block nameSubexpressions(Block block);

/// An index that is loaded from an array called `l_at` is called `l`.
inline constexpr std::string_view indexTableSuffix = "_at";

/// A new variable to hold `value`, named after what that is of and what it does: `K_vector`, `dv_div16`, `s_exp`.
Expr variableFor(Expr value);

/// Binds to a Let each value that a straight run of statements computes more than once, or that lies deep in a formula
/// or is long.
Block nameRepeats(Block block);

/// Makes one buffer, such as `a_or_b`, of those of one type that are never alive together: Shared buffers over the
/// kernel, and Task buffers over each Threads loop. A comment says where it starts to hold each. The workspace never
/// grows.
Kernel shareBuffers(Kernel kernel);

} // namespace moa::onf
