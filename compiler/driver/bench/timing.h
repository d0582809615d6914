#pragma once

#include "compiler/driver/bench/bench.h"
#include "compiler/driver/median.h"

#include <chrono>
#include <memory>

// What it takes to time calls of a kernel.

namespace moa::driver {

inline double secondsSince(std::chrono::steady_clock::time_point start) {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// Of each parameter. Raises a UserError if there is no room for so many copies.
std::vector<std::int64_t> storageBytesOf(const Signature &signature, const Environment &values, std::size_t copies);

/// Inputs that the kernel accepts. These two raise a UserError if there are none, or no room for the workspace.
Arguments makeArguments(const Signature &signature, const NativeKernel &native, const BenchCall &call);
std::shared_ptr<void> workspaceFor(const Signature &signature, const NativeKernel &native, const Arguments &arguments);

/// Copies of a call's arrays, handed out in turn.
class ArrayCopies {
public:
  ArrayCopies(const Arguments &arguments, const std::vector<std::int64_t> &storageBytes, std::size_t copies);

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
