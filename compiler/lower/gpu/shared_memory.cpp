#include "compiler/lower/gpu/shared_memory.h"

#include "compiler/onf/statements.h"

#include <algorithm>

namespace moa::onf {
namespace {

constexpr int warpLanes = 32;

/// GCC gives every gang array of a file a place of its own in one block, which each launch then declares. Gangs of
/// several warps also hand their stack frame on through two buffers of the largest frame's size.
std::int64_t sharedBytesOf(const std::vector<Kernel> &kernels, const Machine &machine) {
  constexpr std::int64_t roomForScalars = 2048;
  std::int64_t all = 0;
  std::int64_t largest = 0;
  for (const Kernel &kernel : kernels) {
    for (const Statement &launch : kernel.body) {
      std::int64_t bytes = 0;
      for (const Buffer &buffer : gangBuffersOf(kernel, {launch})) {
        bytes += buffer.elements.integer() * byteSize(buffer.type);
      }
      all += bytes;
      largest = std::max(largest, bytes);
    }
  }
  return machine.lanes > warpLanes ? all + (2 * (largest + roomForScalars)) : all;
}

} // namespace

std::vector<Buffer> gangBuffersOf(const Kernel &kernel, const Block &block) {
  const std::vector<std::string> used = arraysUsedBy(block);
  std::vector<Buffer> buffers;
  std::ranges::copy_if(kernel.buffers, std::back_inserter(buffers), [&](const Buffer &buffer) {
    return buffer.home == Home::Task && std::ranges::find(used, buffer.name) != used.end();
  });
  return buffers;
}

DeviceFile fitSharedMemory(const Machine &machine, const std::function<std::vector<Kernel>(const Machine &)> &lower) {
  for (DeviceFile file{.machine = machine};; file.machine.lanes /= 2) {
    file.kernels = lower(file.machine);
    file.sharedBytes = sharedBytesOf(file.kernels, file.machine);
    if (file.sharedBytes <= sharedMemoryLimit || file.machine.lanes <= warpLanes) {
      return file;
    }
  }
}

} // namespace moa::onf
