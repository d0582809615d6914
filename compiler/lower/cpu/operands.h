#pragma once

#include "compiler/schedule/lifting.h"
#include "compiler/schedule/nests.h"

#include <optional>
#include <vector>

namespace moa::onf {

/// A row that is about to be needed, for each value of the stream's index: `access` over `row`.
struct RowAhead {
  Expr access;
  Range row;
  Expr streamIndex;
};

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
  std::vector<RowAhead> ahead = {};
  /// Of a map: elements that a later block will read, one for each of its own.
  std::vector<Expr> upcoming = {};
  /// If not 0, the reduction reads this many rows side by side, from end to end, and accumulates in memory.
  int rowsAtOnce = 0;
};

/// All the arrays that these write are kept within the task.
struct StreamSweeps {
  std::vector<Sweep> once;
  std::vector<Sweep> perBlock;
  /// With several strands: the array that the task fills with the index at each place of a block.
  std::optional<Stage> order;
};

/// Orders the work of one block of a stream, and gives a sweep of its own to each operand that several stages share,
/// that a contraction would compute again and again, or that is packed. `chunk` is the part of the stream that the task
/// takes.
/// With several strands the stream's variable counts places, and `indexName` names the index at each.
StreamSweeps sweepsOf(const Step &stream, const std::string &indexName, const Nest &nest, const Lifting &lifting,
                      const Range &chunk, Program &program);

} // namespace moa::onf
