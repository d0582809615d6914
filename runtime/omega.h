#pragma once

#include "runtime/array.h"

#include <cstddef>
#include <functional>
#include <vector>

namespace moa::runtime {

using CellFunction = std::function<Array(const std::vector<Array> &)>;

/// Applies `function` to the cells of the arguments: the last `cellRanks[k]` axes of argument `k`. Frames line up on
/// their trailing axes, and a shorter one is repeated.
Array omega(const CellFunction &function, const std::vector<std::size_t> &cellRanks,
            const std::vector<Array> &arguments);

} // namespace moa::runtime
