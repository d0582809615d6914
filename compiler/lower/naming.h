#pragma once

#include "compiler/onf/onf.h"

namespace moa::onf {

/// The last pass of every target. It binds to a Let each non-trivial subexpression that a straight run of statements
/// uses more than once, so that the printed code is linear in the size of the DAG, and moves costly invariant index
/// arithmetic out of loops. No load moves across a write to its array, out of an If or an extent guard, or above a loop
/// that may not run.
Block nameSubexpressions(Block block);

} // namespace moa::onf
