#pragma once

#include "compiler/check/graph.h"
#include "compiler/driver/arguments.h"

#include <cstdint>
#include <limits>
#include <optional>

namespace moa::driver {

struct ReferenceOptions {
  /// If set, every rounding is disturbed by RoundingNoise from this seed.
  std::optional<std::uint64_t> noiseSeed;
  /// An intermediate array with more elements than this ends the call with Status::NoMemory.
  std::int64_t maxElements = std::numeric_limits<std::int64_t>::max();
};

/// Evaluates the array graph one whole array at a time. It shares no code with psi-reduction.
Outcome runReference(const graph::Kernel &kernel, const Arguments &arguments, const ReferenceOptions &options = {});

} // namespace moa::driver
