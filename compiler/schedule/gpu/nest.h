#pragma once

#include "compiler/program/stages.h"
#include "compiler/schedule/schedule.h"

namespace moa {

/// The loop of one stage or local, of which one axis may go on the lanes.
struct LaneChoice {
  std::string stage;
  /// Those that may: a reduced axis first, and then those of the results.
  std::vector<Range> axes = {};
  /// Its loads and its store, outside shared memory.
  std::vector<Expr> accesses = {};
  /// The index of the one that the lifting names. Unset for none.
  Expr lane = {};
};

/// A value that a gang computes once for each term of a block, into shared memory.
struct BlockValue {
  Expr formula;
  /// The local that it is, or the stage of whose term it is a part.
  std::string owner;
};

/// What a lifting makes of a step. The chooser, the check and the lowering all work from it.
struct GpuNest {
  GpuNest(const Step &step, const Lifting &lifting, const Program &program);

  /// With the formula of each local in place of its loads. A definition that keeps its written order is one stage.
  std::vector<Stage> stages;
  /// Whether a fold goes in chunks and blocks. Otherwise each stage is a launch that computes its elements whole.
  bool isSplit = false;
  /// The axes of the results that a lift may name.
  std::vector<Range> axes;
  /// How many elements a gang takes, for each axis that is on the gangs.
  ExprMap<std::int64_t> gangs;
  /// Of a split fold: the axes that are fixed while it runs. The others are a stage's own.
  std::vector<Range> frame;
  /// In the order in which they are needed.
  std::vector<BlockValue> blockValues;
  std::vector<LaneChoice> laneChoices;

  [[nodiscard]] Expr laneOf(const std::string &stage) const {
    return std::ranges::find(laneChoices, stage, &LaneChoice::stage)->lane;
  }
};

/// Whether the host can work out the bounds before a launch: they use no index and read no array.
bool isKnownToHost(const Range &range);
/// The axes of `ranges` that no other's bounds use.
std::vector<Range> innermostAxes(const std::vector<Range> &ranges);
std::vector<Range> without(std::vector<Range> ranges, const std::vector<Range> &others);
/// The axes that every frame of a fold has, because bounds depend on them.
std::vector<Range> leastFrameOf(const Step &fold, const Program &program);

/// An element of a fold's stage, computed in one go.
Expr wholeReduction(const Stage &stage, const Range &along);

} // namespace moa
