#pragma once

#include "compiler/onf/onf.h"

namespace moa::onf {

/// Raises an InternalError if the kernel breaks a rule of onf.h.
void verify(const Kernel &kernel);

} // namespace moa::onf
