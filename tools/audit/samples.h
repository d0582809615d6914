#pragma once

#include "tools/audit/model.h"

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <vector>

// A fault is reported only with an instance of it. These functions run a function's loops on small sizes to find one.

namespace moa::audit {

/// The values to which all sizes are set in turn. The last spans several blocks of a loop that is cut into blocks.
constexpr std::array<std::int64_t, 2> sampleSizes = {4, 1030};

using Counters = std::map<Expr, std::int64_t, ExprOrder>;

/// One execution of an access.
struct Sample {
  Counters counters;
  std::int64_t offset = 0;
};

/// None if the value depends on data that varies with a loop.
std::optional<std::int64_t> evaluate(const Function &function, Expr formula, std::int64_t size,
                                     const Counters &counters = {});

/// The first few and the last iterations of each loop around `access`. A branch on data counts as taken.
std::vector<Sample> samplesOf(const Function &function, const Access &access, std::int64_t size);

} // namespace moa::audit
