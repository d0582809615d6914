#include "compiler/driver/memory_need.h"

#include "compiler/onf/overflow.h"
#include "runtime/io/memory.h"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <utility>

namespace moa::driver {
namespace {

constexpr double uncountableBytes = std::numeric_limits<double>::infinity();

struct BufferNeed {
  /// With the copies of all the threads.
  double bytes = 0;
  std::string text;
};

double workspaceBytesOf(const MemoryNeed &need) {
  const std::size_t bytes = need.kernel.workspaceBytes(need.sizes.data());
  return bytes == SIZE_MAX ? uncountableBytes : static_cast<double>(bytes);
}

/// The largest first.
std::vector<BufferNeed> buffersOf(const MemoryNeed &need) {
  const Environment sizes = environmentOf(need.signature, {.sizes = need.sizes});
  const auto valueOf = [&](Expr formula) { return static_cast<double>(evaluate(formula, sizes).integer); };
  const onf::Kernel loops = need.kernel.loops ? need.kernel.loops() : onf::Kernel();
  std::vector<BufferNeed> buffers;
  for (const onf::Buffer &buffer : loops.buffers) {
    const bool isPerThread = buffer.home == onf::Home::Task && loops.teamSize;
    const double copies =
        isPerThread ? std::max(1.0, std::min<double>(need.kernel.threads(), valueOf(loops.teamSize))) : 1;
    const double elements =
        valueOf(onf::mayOverflow({buffer.elements})) != 0 ? uncountableBytes : std::max(valueOf(buffer.elements), 0.0);
    const double bytes = elements * byteSize(buffer.type);
    buffers.push_back({bytes * copies, fmt::format("'{}' takes {}{}", buffer.name, runtime::amountText(bytes),
                                                   isPerThread ? " for each thread" : "")});
  }
  std::ranges::sort(buffers, {}, [](const BufferNeed &buffer) { return std::pair(-buffer.bytes, buffer.text); });
  return buffers;
}

} // namespace

bool fitsInMemory(const MemoryNeed &need) {
  const double workspace = workspaceBytesOf(need);
  if (runtime::canSpare(workspace + need.outputBytes)) {
    return true;
  }
  // The workspace has room for the most threads that the kernel can use. The slices of the others are never touched.
  const std::vector<BufferNeed> buffers = buffersOf(need);
  double touched = buffers.empty() ? workspace : 0;
  for (const BufferNeed &buffer : buffers) {
    touched += buffer.bytes;
  }
  return runtime::canSpare(std::min(touched, workspace) + need.outputBytes);
}

Diagnostic outOfMemory(const MemoryNeed &need) {
  constexpr std::size_t mostNamed = 3;
  const double workspace = workspaceBytesOf(need);
  Diagnostic reason{.message = fmt::format("{}: kernel '{}' needs {} of workspace and {} for its results, with {} "
                                           "available",
                                           describe(Status::NoMemory), need.signature.name,
                                           runtime::amountText(workspace), runtime::amountText(need.outputBytes),
                                           runtime::amountText(runtime::spareMemory()))};
  const std::vector<BufferNeed> buffers = workspace > need.outputBytes ? buffersOf(need) : std::vector<BufferNeed>();
  for (const BufferNeed &buffer : buffers) {
    if (reason.notes.size() < mostNamed && buffer.bytes >= buffers.front().bytes / 10) {
      reason.notes.push_back({.message = buffer.text});
    }
  }
  return reason;
}

} // namespace moa::driver
