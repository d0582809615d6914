#pragma once

#include "compiler/driver/native.h"

#include <cstdint>
#include <vector>

namespace moa::driver {

/// What a call is about to allocate.
struct MemoryNeed {
  const Signature &signature;
  const NativeKernel &kernel;
  const std::vector<std::int64_t> &sizes;
  /// Of the results and the copies of `inout` arrays.
  double outputBytes = 0;
};

/// Whether the process can spare what the call would touch. Linux would grant more, and kill the process on using it.
bool fitsInMemory(const MemoryNeed &need);

/// Says how much the call needs, and for which values.
Diagnostic outOfMemory(const MemoryNeed &need);

} // namespace moa::driver
