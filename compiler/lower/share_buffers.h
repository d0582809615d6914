#pragma once

#include "compiler/onf/onf.h"

namespace moa::onf {

/// Makes one buffer, such as `a_or_b`, of those of one type that are never alive together: Shared buffers over the
/// kernel, and Task buffers over each Threads loop. A comment says where it starts to hold each. The workspace never
/// grows.
Kernel shareBuffers(Kernel kernel);

} // namespace moa::onf
