#pragma once

#include "compiler/lower/gpu/loops.h"

namespace moa::onf::gpu {

/// One launch in which each gang folds a chunk of the terms, and then a merge of their results in a fixed order.
void lowerSplitFold(DeviceLoops &loops, const Program &program, const Step &step, const Lifting &lifting,
                    const Machine &machine, const Destination &host);

} // namespace moa::onf::gpu
