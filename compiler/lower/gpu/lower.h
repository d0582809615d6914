#pragma once

#include "compiler/onf/onf.h"
#include "compiler/schedule/gpu/liftings.h"

namespace moa::onf {

/// Fortran has no array of higher rank, so the offsets of those are flat.
constexpr std::size_t mostKeptAxes = 15;

/// Targets `openacc` and `fortran`: `placed` lifted onto `<gangs, lanes>` as `liftings` say, which must have passed
/// checkGpuLiftings. `plan` gives the signature and the checks.
///
/// The top level of `body` runs on the host. It holds Comments, Lets that read no array, and nests of Gangs loops.
/// That of `checks` may also hold Ifs around a Fail, whose conditions read at most one element of a Shared buffer.
/// With `keepsAxes`, gamma is left to a language that has arrays of several axes: see `intrinsics::isGamma`.
/// A Task buffer has a constant size and belongs to one gang.
Kernel lowerGpu(const Plan &plan, const Program &placed, const std::vector<Lifting> &liftings, const Machine &machine,
                bool keepsAxes = false);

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
