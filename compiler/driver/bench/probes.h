#pragma once

#include "compiler/driver/toolchain.h"
#include "compiler/symbolic/type.h"

#include <cstdint>
#include <vector>

namespace moa::driver {

/// Small programs that run at this machine's limits. They are generated as C and built as a kernel is.
struct Probes {
  /// Reads the first `bytes[k]` bytes of each of `count` arrays.
  using Read = void(void *const *arrays, const std::int64_t *bytes, std::int64_t count, int threads);
  /// Runs `steps` steps on each thread, and returns the floating-point operations done.
  using MultiplyAdd = double(std::int64_t steps, int threads);

  /// No one way of reading is the fastest from every cache on every processor.
  std::vector<Read *> reads;
  MultiplyAdd *multiplyAdd = nullptr;
  /// The threads that OpenMP would use, or 1 without it.
  int defaultThreads = 1;
  bool hasThreads = false;
};

/// `type` is F32 or F64.
Probes buildProbes(const Toolchain &toolchain, Type type);

} // namespace moa::driver
