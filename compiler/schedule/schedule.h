#pragma once

#include "compiler/support/source.h"

#include <algorithm>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

// HOW a program runs: plain data that names the program's stages and axes, and holds no formula. docs/schedules.md
// describes its text. Each `where` is the line that a part was read from, and is empty for one that moac chose.

namespace moa {

/// Where the elements of a stage are computed.
enum class Placement : std::uint8_t {
  /// In a nest that starts with it.
  Root,
  /// In the tasks of the nest that makes its latest input.
  Fused,
  /// In each fold that reads it, one block of the fold's axis at a time.
  Blocks,
  /// In the tasks of its readers' nest, on the region that each task needs.
  Regions,
  /// In the formula of each reader.
  Inline,
};

struct StageSchedule {
  std::string name;
  Placement placement = Placement::Root;
  /// Of a sum that is computed more than once: it takes its terms first to last, which all tiles do alike.
  bool inOrder = false;
  Span where = {};
  std::string comment = {};
};

/// The levels of a machine's shape, from the outermost in. Registers and lanes belong to each stage's Tiling.
enum class Level : std::uint8_t {
  /// Each task takes a block of `factor` elements of the axis.
  Thread,
  /// Likewise each gang of a GPU.
  Gang,
  /// A fold's axis is cut into parts for several tasks, with `factor` terms or more in each, and their results merged.
  Chunk,
  /// A task reads `factor` distant parts of its chunk side by side.
  Strand,
  /// A task takes `factor` terms of the fold through all its stages before the next.
  Serial,
  /// The blocks that a task keeps have stride 1 along the axis. It takes no factor.
  Lane,
};

/// One step of dimension lifting: `axis` as `<extent / factor, factor>`.
struct Lift {
  std::string axis;
  Level level = Level::Thread;
  std::int64_t factor = 1;
  /// If not 0, the blocks are made equal, at a multiple of this, so that none is a sliver.
  std::int64_t multiple = 0;
  /// If not 0, a block shrinks until it takes no more operations than this.
  std::int64_t budget = 0;
  Span where = {};
};

/// How one stage goes through a block.
struct Tiling {
  std::string stage;
  /// Empty for scalar code.
  std::string laneAxis = {};
  /// At most this many, where the machine has as many.
  std::int64_t lanes = 1;
  /// The axes that a tile of registers spans, from the outermost loop in.
  std::vector<std::string> axes = {};
  /// The tiles that cover a block, largest first, each with a count of registers for each of `axes`.
  std::vector<std::vector<int>> shapes = {};
  /// How many terms the largest tile takes in one turn of its loop.
  std::int64_t unroll = 1;
  Span where = {};
};

/// A part of a fold's terms that is computed once for each block, and not once for each use.
struct Kept {
  std::string operand;
  /// Whether it is laid out with stride 1 along the nest's lane axis.
  bool isPacked = false;
  Span where = {};
  std::string comment = {};
};

/// That the extent of an axis lies in one of these closed intervals.
struct Guard {
  static constexpr std::int64_t unbounded = INT64_MAX;
  std::string axis;
  std::vector<std::pair<std::int64_t, std::int64_t>> intervals;
};

/// One way to lift a nest onto the machine. A call uses the first of a nest's liftings whose guards all hold.
struct Lifting {
  /// The nest's first stage.
  std::string nest;
  std::vector<Guard> guards = {};
  std::vector<Lift> lifts = {};
  std::vector<Kept> kept = {};
  std::vector<Tiling> tilings = {};
  /// How many rows ahead a task asks for what it will read. 0 leaves that to the processor.
  std::int64_t prefetch = 0;
  /// The operations that pay for handing out a task. Smaller blocks go several at a time, and twice as many wake a
  /// thread. With 0, each block is a task and wakes one.
  std::int64_t grain = 0;
  Span where = {};
  std::string comment = {};

  /// An empty `axis` stands for any.
  [[nodiscard]] const Lift *find(Level level, std::string_view axis = {}) const {
    const auto found = std::ranges::find_if(
        lifts, [&](const Lift &lift) { return lift.level == level && (axis.empty() || lift.axis == axis); });
    return found == lifts.end() ? nullptr : &*found;
  }
  [[nodiscard]] std::int64_t factorOf(Level level, std::string_view axis = {}) const {
    const Lift *lift = find(level, axis);
    return lift == nullptr ? 1 : lift->factor;
  }
  [[nodiscard]] const Tiling *tilingOf(std::string_view stage) const {
    const auto found = std::ranges::find(tilings, stage, &Tiling::stage);
    return found == tilings.end() ? nullptr : &*found;
  }
  [[nodiscard]] bool packs() const { return std::ranges::any_of(kept, &Kept::isPacked); }
};

/// One that a user wrote may leave out stages and nests, for moac to choose.
struct Schedule {
  std::string kernel;
  bool isForGpu = false;
  std::vector<StageSchedule> stages = {};
  std::vector<Lifting> liftings = {};
  /// What the cost model predicts for one call.
  double cycles = 0;
  Span where = {};
  std::string comment = {};
};

} // namespace moa
