#pragma once

#include "compiler/check/graph.h"
#include "compiler/driver/native.h"

namespace moa::driver {

/// The sizes of the call that is timed, and the inputs that the user gave for it.
struct BenchCall {
  SizeValues sizes;
  /// Of the sizes and the constrained scalars.
  Environment values;
  NamedArrays inputs;
};

/// Raises a UserError if a size is not settled, or a condition is not met.
BenchCall prepareBench(const graph::Kernel &kernel, const NamedArrays &inputs, const SizeValues &sizes);

struct BenchOptions {
  Toolchain probeToolchain;
  /// Successive calls use separate copies of every array, so that a call finds none of its data where it left it.
  std::size_t copies = 1;
  /// 0 for OpenMP's default, within a container's CPU quota.
  int threads = 0;
  /// About how long to measure.
  double seconds = 2;
  /// 0 to count them from the spec.
  double flops = 0;
  std::function<void(std::size_t done, std::size_t total)> progress = [](std::size_t, std::size_t) {};
};

/// Times are for one call, as the median over the rounds. A round runs the kernel and then each probe.
struct BenchReport {
  std::vector<std::int64_t> sizes;
  int threads = 1;
  std::size_t rounds = 0;
  double bytes = 0;
  double flops = 0;
  double seconds = 0;
  double bestSeconds = 0;
  /// The quickest plain read of the same bytes.
  double readSeconds = 0;
  /// Per second, in back-to-back multiply-adds.
  double peakFlops = 0;

  [[nodiscard]] bool isMemoryBound() const { return readSeconds >= flops / peakFlops; }
  [[nodiscard]] double limitSeconds() const { return std::max(readSeconds, flops / peakFlops); }
  [[nodiscard]] double share() const { return limitSeconds() / seconds; }
};

/// `kernel` has every size fixed at its value in `call`, whether or not `native` was compiled so.
BenchReport bench(const graph::Kernel &kernel, const NativeKernel &native, const BenchCall &call,
                  const BenchOptions &options);

/// Small programs that run at this machine's limits. They are generated as C and built as a kernel is.
struct Probes {
  /// Reads the first `bytes[k]` bytes of each of `count` arrays.
  using Read = void(void *const *arrays, const std::int64_t *bytes, std::int64_t count, int threads);
  /// Runs `steps` steps on each thread, and returns the floating-point operations done.
  using MultiplyAdd = double(std::int64_t steps, int threads);

  /// No one way of reading is the fastest from every cache on every processor.
  std::vector<Read *> reads;
  MultiplyAdd *multiplyAdd = nullptr;
  /// The threads that OpenMP would use, or 1 without it.
  int defaultThreads = 1;
  bool hasThreads = false;
};

/// `type` is F32 or F64.
Probes buildProbes(const Toolchain &toolchain, Type type);

/// The least that one call has to do.
struct Workload {
  /// For each parameter, the bytes that are read plus those that are written.
  std::vector<std::int64_t> bytes;
  /// Floating-point operations of the spec as it is written, each `exp` or `sqrt` as one and masked terms included.
  double flops = 0;
  /// The type in which most of them are done.
  Type arithmetic = Type::F32;
};

/// Every size of `kernel` is fixed.
Workload workloadOf(const graph::Kernel &kernel, const Arguments &arguments);

} // namespace moa::driver
