#include "compiler/lower/gpu/shared_memory.h"

#include "compiler/onf/statements.h"

namespace moa::onf {

std::vector<Buffer> gangBuffersOf(const Kernel &kernel, const Block &block) {
  const std::vector<std::string> used = arraysUsedBy(block);
  std::vector<Buffer> buffers;
  std::ranges::copy_if(kernel.buffers, std::back_inserter(buffers), [&](const Buffer &buffer) {
    return buffer.home == Home::Task && std::ranges::find(used, buffer.name) != used.end();
  });
  return buffers;
}

DeviceFile fitSharedMemory(const Machine &machine, const std::function<std::vector<Kernel>(const Machine &)> &lower,
                           int fewest) {
  for (DeviceFile file{.machine = machine};; file.machine.lanes /= 2) {
    file.kernels = lower(file.machine);
    std::vector<std::int64_t> bytes;
    for (const Kernel &kernel : file.kernels) {
      for (const Statement &launch : kernel.body) {
        bytes.push_back(0);
        for (const Buffer &buffer : gangBuffersOf(kernel, {launch})) {
          bytes.back() += buffer.elements.integer() * byteSize(buffer.type);
        }
      }
    }
    file.sharedBytes = sharedBytesOf(bytes, file.machine.lanes);
    if (file.sharedBytes <= sharedMemoryLimit || file.machine.lanes <= fewest) {
      return file;
    }
  }
}

} // namespace moa::onf
