#pragma once

#include "compiler/lower/cpu/task.h"

#include <optional>
#include <string>
#include <vector>

namespace moa::onf {

/// A row that is about to be needed, for each value of the stream's index: `access` over `row`.
struct RowAhead {
  Expr access;
  Range row;
  Expr streamIndex;
};

/// A line `tile` of the schedule, with variables for its names.
struct BoundTiling {
  /// Null for a sweep that the schedule does not name.
  const Tiling *line = nullptr;
  Expr lane = {};
  std::vector<Expr> axes = {};

  /// Whether a few terms at a time go across the whole block, into sums in memory.
  [[nodiscard]] bool runsAlong(const Range &along) const { return axes.size() > 1 && axes.front() == along.index; }
};

/// The tiling of the stage called `name`, whose axes are `scope` until they are `renamed`.
BoundTiling bindTiling(const Lifting &lifting, const std::string &name, const std::vector<Range> &scope,
                       const Substitution &renamed = {});

/// One sweep over a block: a stage, and what it takes to make it fast.
struct BlockSweep {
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
  BoundTiling tiling = {};
  /// Unset for a sum that is computed twice, if cuts and masks could leave a product in only one of its copies.
  bool fuses = stage.order == Order::Free || fusesAlike(stage.body);
  /// The array that it had, if it writes over one that is dead.
  std::string ownArray = {};

  [[nodiscard]] const std::string &name() const { return ownArray.empty() ? stage.array : ownArray; }
};

/// All the arrays that these write are kept within the task.
struct FoldSweeps {
  std::vector<BlockSweep> once;
  std::vector<BlockSweep> perBlock;
  /// With several strands: the array that the task fills with the index at each place of a block.
  std::optional<Stage> order;
};

/// Orders the work of one block of `fold`, a step of the nest, with a sweep for each operand that the lifting keeps.
/// `chunk` is the part of the fold that the task takes. With several strands its index is another than the fold's own,
/// and counts places.
FoldSweeps sweepsOf(const Step &fold, const LiftedNest &lifted, const Range &chunk, Program &program);

/// A map writes over the block that it reads, if it is the last to read it. That keeps more of the task in cache.
void reuseDeadBlocks(std::vector<BlockSweep> &sweeps);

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
