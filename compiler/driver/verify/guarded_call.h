#pragma once

#include "compiler/driver/native.h"

namespace moa::driver {

struct CallSetting {
  int threads = 1;
  bool givesWorkspace = false;
  /// Which end of each array touches a page that cannot be read.
  bool guardsEnd = true;
  /// Fills the results, the workspace and the rest of each page. All ones are a NaN of every float type.
  unsigned char poison = 0xFF;
};

/// Such as `3 threads, a given workspace`.
std::string describe(const CallSetting &setting);

struct GuardedResult {
  int status = 0;
  /// The live entries of each parameter, if the call succeeded.
  std::vector<runtime::Array> arrays;
  /// Empty, or how the kernel broke the rules: it crashed, or wrote where it may not.
  std::string violation;
};

/// Calls the kernel in a child process, so that a crash is a finding like any other.
GuardedResult callGuarded(const Signature &signature, const NativeKernel &kernel, const Arguments &arguments,
                          const CallSetting &setting);

/// The entries that are live on return.
runtime::Array liveEntries(const Parameter &parameter, const runtime::Array &storage, const Environment &environment);
/// Those of each of an outcome's arrays.
std::vector<runtime::Array> liveEntries(const Signature &signature, const Arguments &arguments, Outcome outcome);

} // namespace moa::driver
