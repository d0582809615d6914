#include "compiler/driver/bench/timing.h"

#include "compiler/driver/memory_need.h"
#include "compiler/driver/verify/data.h"
#include "compiler/support/error.h"
#include "runtime/io/memory.h"

#include <fmt/core.h>

#include <cstdlib>
#include <cstring>

namespace moa::driver {
namespace {

constexpr std::size_t pageBytes = 4096;

std::size_t wholePages(std::size_t bytes) { return (bytes / pageBytes + 1) * pageBytes; }

/// Starts on a page and fills whole pages. Null if the system refuses.
std::shared_ptr<void> allocatePages(std::size_t bytes) {
  return {std::aligned_alloc(pageBytes, wholePages(bytes)), [](void *allocated) { std::free(allocated); }};
}

} // namespace

std::vector<std::int64_t> storageBytesOf(const Signature &signature, const Environment &values, std::size_t copies) {
  std::vector<std::int64_t> bytes;
  double needed = 0;
  for (const Parameter &parameter : signature.parameters) {
    bytes.push_back(runtime::countOf(extentsOf(parameter.storage, values)) * byteSize(parameter.type));
    // The data is made once more than it is copied.
    needed += static_cast<double>(wholePages(bytes.back())) * (static_cast<double>(copies) + 1);
  }
  if (!runtime::canSpare(needed)) {
    throw UserError(fmt::format("the arrays need {} of memory, with {} available", runtime::amountText(needed),
                                runtime::amountText(runtime::spareMemory())));
  }
  return bytes;
}

Arguments makeArguments(const Signature &signature, const NativeKernel &native, const BenchCall &call) {
  Random random(1);
  Outcome outcome;
  Arguments arguments =
      DataMaker(signature, random, call.inputs).make(call.values, DataStyle::Full, [&](const Arguments &tried) {
        outcome = runNative(signature, native, tried);
        if (outcome.status == Status::NoMemory) {
          throw UserError(outcome.reason);
        }
        return outcome.status == Status::Ok;
      });
  if (outcome.status != Status::Ok) {
    outcome.reason.notes.push_back({.message = "give integer inputs that the kernel accepts with -i"});
    throw UserError(outcome.reason);
  }
  return arguments;
}

std::shared_ptr<void> workspaceFor(const Signature &signature, const NativeKernel &native, const Arguments &arguments) {
  std::shared_ptr<void> workspace = allocatePages(native.workspaceBytes(arguments.sizes.data()));
  if (const MemoryNeed need{signature, native, arguments.sizes}; !workspace || !fitsInMemory(need)) {
    throw UserError(outOfMemory(need));
  }
  return workspace;
}

ArrayCopies::ArrayCopies(const Arguments &arguments, const std::vector<std::int64_t> &storageBytes, std::size_t copies)
    : addresses_(copies) {
  for (std::vector<void *> &addresses : addresses_) {
    for (const std::int64_t bytes : storageBytes) {
      void *array = memory_.emplace_back(allocatePages(bytes)).get();
      requireMemory(array != nullptr);
      std::memset(array, 0, wholePages(bytes));
      if (addresses.size() < arguments.inputs.size()) {
        std::memcpy(array, arguments.inputs[addresses.size()].bytes().data(), bytes);
      }
      addresses.push_back(array);
    }
  }
}

} // namespace moa::driver
