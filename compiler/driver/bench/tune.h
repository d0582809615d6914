#pragma once

#include "compiler/driver/bench/bench.h"
#include "compiler/driver/pipeline.h"
#include "compiler/driver/verify/verify.h"

namespace moa::driver {

struct TuneOptions {
  /// Its schedule, if it has one, is where the search starts.
  CompileOptions compile;
  Toolchain toolchain;
  /// For the whole search. The default is compiled, timed and verified however long that takes.
  double seconds = 30;
  /// 0 for OpenMP's default.
  int threads = 0;
  /// Called with a line about each schedule that was timed.
  std::function<void(const std::string &)> progress;
};

struct TuneReport {
  /// The default, unless another was faster when the two were timed side by side at the end.
  Schedule schedule;
  bool isDefault = true;
  std::size_t tried = 0;
  /// Of one call.
  double seconds = 0;
  double defaultSeconds = 0;
  VerifyReport verification;
};

/// Searches for a faster schedule by timing calls here. It goes from the best so far to those that differ in one
/// choice, in the order of their predicted cost.
TuneReport tune(const graph::Kernel &kernel, const BenchCall &call, const TuneOptions &options);

} // namespace moa::driver
