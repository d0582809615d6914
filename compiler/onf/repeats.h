#pragma once

#include "compiler/onf/onf.h"

namespace moa::onf {

/// Binds to a Let each value that a straight run of statements computes more than once, or that lies deep in a formula.
Block nameRepeats(Block block);

} // namespace moa::onf
