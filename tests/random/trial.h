#pragma once

#include "compiler/check/graph.h"
#include "compiler/driver/arguments.h"
#include "tests/random/program.h"

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace moa::fuzz {

struct Call {
  driver::Arguments arguments;
  driver::Outcome expected;
  /// The data has infinities and NaNs, on which only the exact targets must agree.
  bool isWild = false;
};

/// A checked program with the calls to make, and what the reference gives for each.
struct Trial {
  std::string spec;
  graph::Kernel kernel;
  std::map<std::string, std::int64_t> fixedSizes;
  std::vector<Call> calls;
};

/// The only kernel of a spec. Unset if the checker sees that it must fail; any other refusal throws, with the
/// diagnostics.
std::optional<graph::Kernel> checkedKernel(const std::string &spec);

/// It has no calls if the checker shows that the program always fails.
Trial prepareTrial(const Program &program, const std::string &kernelName);

/// How many of the trial's laws the reference finds true in the call.
int lawsIn(const Trial &trial, const Call &call);
/// Empty if `actual` keeps each of those; otherwise the one that it breaks.
std::string brokenLaw(const Trial &trial, const Call &call, const driver::Outcome &actual);

/// Empty if `actual` is what the call should give; otherwise how it differs.
std::string disagreement(const Trial &trial, const Call &call, const driver::Outcome &actual, bool isExact);

} // namespace moa::fuzz
