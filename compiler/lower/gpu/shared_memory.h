#pragma once

#include "compiler/onf/onf.h"
#include "compiler/schedule/gpu/liftings.h"

namespace moa::onf {

using moa::sharedMemoryLimit;

/// The Task buffers that `block` uses. They are in shared memory.
std::vector<Buffer> gangBuffersOf(const Kernel &kernel, const Block &block);

/// The kernels of one file, the shape that they were lifted onto, and a bound on the shared memory that they declare.
struct DeviceFile {
  Machine machine;
  std::vector<Kernel> kernels;
  std::int64_t sharedBytes = 0;
};

/// A gang's arrays grow with its lanes, so this halves them until the file is within the limit, or down to `fewest`.
DeviceFile fitSharedMemory(const Machine &machine, const std::function<std::vector<Kernel>(const Machine &)> &lower,
                           int fewest = warpLanes);

} // namespace moa::onf
