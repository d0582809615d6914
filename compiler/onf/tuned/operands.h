#pragma once

#include "compiler/onf/tuned/lifting.h"
#include "compiler/onf/tuned/nests.h"

#include <optional>
#include <vector>

namespace moa::onf {

/// One sweep over a block: a stage, and what it takes to make it fast.
struct Sweep {
  Stage stage;
  /// Set if it is a reduction.
  std::optional<Range> along = {};
  /// What the reduction's result is combined with: the running value, repaired. Unset if it stands alone.
  Expr carried = {};
  /// Whether the body is exp of a power that is at most 0.
  bool decays = false;
  /// Whether the array is a copy made to give the lifting's column stride 1.
  bool isPacked = false;
  /// Elements that a later block will read.
  std::vector<Expr> ahead = {};
};

/// All the arrays that these write are kept within the task.
struct StreamSweeps {
  std::vector<Sweep> once;
  std::vector<Sweep> perBlock;
};

/// Orders the work of one block of a stream, and gives a sweep of its own to each operand that several stages share,
/// that a contraction would compute again and again, or that is packed. `last` is the stream's last index in a task.
StreamSweeps sweepsOf(const Step &stream, const Nest &nest, const Lifting &lifting, Expr last, Program &program);

} // namespace moa::onf
