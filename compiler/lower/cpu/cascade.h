#pragma once

#include "compiler/onf/onf.h"
#include "compiler/plan/plan.h"
#include "compiler/symbolic/facts.h"

#include <functional>
#include <string>
#include <vector>

namespace moa::onf {

/// `units` vectors, or rows if the width is 1, from the range's index on. The last vector has `count` live lanes.
struct Tile {
  int units = 1;
  int width = 1;
  Expr count;
};

/// A variable for `value`, declared at the end of `block`, or `value` itself if it is as short.
Expr named(Expr value, const std::string &name, Block &block);

/// Covers `range` with tiles of `sizes[0]` units while they fit, then of the next size and so on, and the rest with
/// single rows or with vectors that may be partial. Sizes that the facts rule out get no code. `unroll` is for the
/// first size.
Block cascade(const Range &range, int width, std::vector<int> sizes, const Facts &facts,
              const std::function<Block(const Tile &)> &body, int unroll = 1);

/// `body` in a plain loop over each range, the first outermost.
Block insideLoops(const std::vector<Range> &ranges, Block body);

} // namespace moa::onf
