#pragma once

#include "compiler/check/graph.h"
#include "compiler/driver/arguments.h"

#include <cstdint>
#include <functional>
#include <limits>
#include <optional>

namespace moa::driver {

struct ReferenceOptions {
  /// If set, every rounding is disturbed by RoundingNoise from this seed.
  std::optional<std::uint64_t> noiseSeed;
  /// A call that needs more operations than this, as `workOfVisit` counts them, ends with Status::NoMemory.
  double maxWork = std::numeric_limits<double>::infinity();
};

/// Roughly how many operations on elements it takes to compute the node once, given its operands. `extentOf` gives the
/// value of an extent.
double workOfVisit(const graph::Node &node, const std::function<std::int64_t(Expr)> &extentOf);

/// Evaluates the array graph one whole array at a time. It shares no code with psi-reduction.
Outcome runReference(const graph::Kernel &kernel, const Arguments &arguments, const ReferenceOptions &options = {});

} // namespace moa::driver
