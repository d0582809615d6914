#pragma once

#include "compiler/check/graph.h"
#include "compiler/driver/arguments.h"

#include <cstdint>
#include <map>
#include <string>

namespace moa::dnf {

using FixedSizes = std::map<std::string, std::int64_t>;

/// The first kernel of a spec. Throws if the spec is refused.
graph::Kernel graphOf(const std::string &spec, const FixedSizes &fixed = {});

/// The statements of the plain DNF, one a line, with no indentation.
std::string statementsOf(const std::string &spec, const FixedSizes &fixed = {});

/// Sizes from 0 to 5, normal floats and integers from -1 to 5.
driver::Arguments randomArguments(const Signature &signature, std::uint64_t seed);

struct RoundTrips {
  int succeeded = 0;
  int faulted = 0;
};

/// Expects the printed DNF to give the spec's bits, or its faults, on random arguments.
RoundTrips expectRoundTrip(const std::string &spec, const FixedSizes &fixed = {});

} // namespace moa::dnf
