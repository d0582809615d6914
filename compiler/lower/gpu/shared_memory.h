#pragma once

#include "compiler/onf/onf.h"
#include "compiler/schedule/machine.h"

#include <cstdint>
#include <functional>
#include <vector>

namespace moa::onf {

/// What CUDA lets one launch declare.
constexpr std::int64_t sharedMemoryLimit = std::int64_t{48} * 1024;

/// The Task buffers that `block` uses. They are in shared memory.
std::vector<Buffer> gangBuffersOf(const Kernel &kernel, const Block &block);

/// The kernels of one file, the shape that they were lifted onto, and a bound on the shared memory that they declare.
struct DeviceFile {
  Machine machine;
  std::vector<Kernel> kernels;
  std::int64_t sharedBytes = 0;
};

/// A gang's arrays grow with its lanes, so this halves the lanes until the file is within the limit, or they are one
/// warp.
DeviceFile fitSharedMemory(const Machine &machine, const std::function<std::vector<Kernel>(const Machine &)> &lower);

} // namespace moa::onf
