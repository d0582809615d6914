#pragma once

#include "compiler/driver/bench/bench.h"
#include "compiler/driver/verify/compare.h"
#include "compiler/driver/verify/data.h"
#include "runtime/io/memory.h"

#include <chrono>

// What it takes to time calls of a kernel.

namespace moa::driver {

inline double secondsSince(std::chrono::steady_clock::time_point start) {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

inline constexpr std::size_t pageBytes = 4096;

inline std::size_t wholePages(std::size_t bytes) { return (bytes / pageBytes + 1) * pageBytes; }

/// Starts on a page and fills whole pages. Null if the system refuses.
inline std::shared_ptr<void> allocatePages(std::size_t bytes) {
  return {std::aligned_alloc(pageBytes, wholePages(bytes)), [](void *allocated) { std::free(allocated); }};
}

/// Of each parameter. Raises a UserError if there is no room for so many copies.
inline std::vector<std::int64_t> storageBytesOf(const Signature &signature, const Environment &values,
                                                std::size_t copies) {
  std::vector<std::int64_t> bytes;
  double needed = 0;
  for (const Parameter &parameter : signature.parameters) {
    bytes.push_back(runtime::countOf(extentsOf(parameter.storage, values)) * byteSize(parameter.type));
    // The data is made once more than it is copied.
    needed += static_cast<double>(wholePages(bytes.back())) * (static_cast<double>(copies) + 1);
  }
  refuseUnless(runtime::canSpare(needed), "the arrays need {} of memory, with {} available",
               runtime::amountText(needed), runtime::amountText(runtime::spareMemory()));
  return bytes;
}

/// Inputs that the kernel accepts. These two raise a UserError if there are none, or no room for the workspace.
inline Arguments makeArguments(const Signature &signature, const NativeKernel &native, const BenchCall &call) {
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

inline std::shared_ptr<void> workspaceFor(const Signature &signature, const NativeKernel &native,
                                          const Arguments &arguments) {
  std::shared_ptr<void> workspace = allocatePages(native.workspaceBytes(arguments.sizes.data()));
  if (const MemoryNeed need{signature, native, arguments.sizes}; !workspace || !fitsInMemory(need)) {
    throw UserError(outOfMemory(need));
  }
  return workspace;
}

/// Copies of a call's arrays, handed out in turn.
class ArrayCopies {
public:
  ArrayCopies(const Arguments &arguments, const std::vector<std::int64_t> &storageBytes, std::size_t copies)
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

  void *const *next() {
    turn_ = turn_ + 1 == addresses_.size() ? 0 : turn_ + 1;
    return addresses_[turn_].data();
  }

private:
  std::vector<std::shared_ptr<void>> memory_;
  std::vector<std::vector<void *>> addresses_;
  std::size_t turn_ = 0;
};

/// One thing that is timed, in batches that are long enough for the clock.
class Contender {
public:
  Contender(std::function<void()> call, std::size_t fewestCalls, double batchSeconds)
      : call_(std::move(call)), calls_(fewestCalls) {
    timeBatch();
    while (timeBatch() < batchSeconds / 2) {
      calls_ *= 2;
    }
  }

  void runRound() {
    call_(); // wakes the threads and, with one copy, brings the data to where this contender keeps it
    seconds_.push_back(timeBatch() / static_cast<double>(calls_));
  }

  [[nodiscard]] double median() const { return medianOf(seconds_); }
  [[nodiscard]] double best() const { return std::ranges::min(seconds_); }

private:
  double timeBatch() {
    const auto start = std::chrono::steady_clock::now();
    for (std::size_t number = 0; number < calls_; ++number) {
      call_();
    }
    return secondsSince(start);
  }

  std::function<void()> call_;
  std::size_t calls_;
  std::vector<double> seconds_;
};

} // namespace moa::driver
