#pragma once

#include "compiler/check/graph.h"
#include "compiler/driver/arguments.h"

#include <cstdint>
#include <vector>

namespace moa::driver {

/// The least that one call has to do.
struct Workload {
  /// For each parameter, the bytes that are read plus those that are written.
  std::vector<std::int64_t> bytes;
  /// Floating-point operations of the spec as it is written, each `exp` or `sqrt` as one and masked terms included.
  double flops = 0;
  /// The type in which most of them are done.
  Type arithmetic = Type::F32;
};

/// Every size of `kernel` is fixed.
Workload workloadOf(const graph::Kernel &kernel, const Arguments &arguments);

} // namespace moa::driver
