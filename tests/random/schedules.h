#pragma once

#include "compiler/driver/pipeline.h"

namespace moa::fuzz {

/// A whole, legal schedule for the kernel, some random edits away from the default. Each edit goes through the text,
/// as a user's does. Throws if that text does not read back as the same schedule.
Schedule randomSchedule(const graph::Kernel &kernel, const driver::CompileOptions &options, std::uint64_t seed);

} // namespace moa::fuzz
