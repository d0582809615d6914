#pragma once

#include "compiler/lower/cpu/fold_sweeps.h"

#include <string>
#include <vector>

namespace moa::onf {

/// A panel, as the sweep that writes `array` reads it.
struct PanelRead {
  std::string array;
  Expr panel;
  std::vector<Range> scope;
};

struct Hint {
  const PanelRead *during = nullptr;
  const PanelRead *wanted = nullptr;
  RowAhead ahead;
};

/// While a sweep computes on its panel, it asks for the one that the next sweep will read. In a strand it asks only
/// for the start of its own later rows, and the processor does the rest. `chunk` is the task's part of the stream.
std::vector<Hint> planPrefetches(const std::vector<PanelRead> &reads, const Range &chunk, const Nest &nest,
                                 const Lifting &lifting);

} // namespace moa::onf
