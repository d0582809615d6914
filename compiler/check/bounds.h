#pragma once

#include "compiler/check/site.h"

#include <vector>

// Indices that are out of range whatever the data is.

namespace moa::check {

/// Notes the selection in `Context::doomed` if it has such an index, always or at one end of an `each`.
void doomIfOutOfRange(const Site &site, const Node *selection);

/// Reports the doomed selections that the outputs need in full. Returns whether one of them is an error.
bool reportDoomed(const Context &context, const std::vector<graph::Output> &outputs);

} // namespace moa::check
