#pragma once

#include "compiler/lower/gpu/lifting.h"
#include "compiler/program/program.h"

namespace moa::onf::gpu {

/// The launches of one stream. Where its elements alone would not fill the device, or its sums are repaired, its range
/// is cut into chunks for the gangs and a second launch merges their partial results in a fixed order.
void liftStream(Lifting &lifting, const Program &program, const Step &stream, const Site &host);

} // namespace moa::onf::gpu
