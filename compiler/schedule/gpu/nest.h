#pragma once

#include "compiler/program/stages.h"
#include "compiler/program/wide_totals.h"
#include "compiler/schedule/schedule.h"
#include "compiler/symbolic/traits.h"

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

/// Whether the host can work out the bounds before a launch: they use no index and read no array.
inline bool isKnownToHost(const Range &range) {
  return std::ranges::all_of(std::vector{range.begin, range.end}, [](Expr bound) {
    return !readsMemory(bound) && collect(bound, Op::Reduce).empty() &&
           std::ranges::all_of(bound.freeVariables(), [](Expr variable) { return variable.serial() == 0; });
  });
}

/// The axes of `ranges` that no other's bounds use.
inline std::vector<Range> innermostAxes(const std::vector<Range> &ranges) {
  std::vector<Range> innermost = ranges;
  std::erase_if(innermost, [&](const Range &axis) {
    return std::ranges::any_of(ranges, [&](const Range &other) { return boundsUse(other, axis.index); });
  });
  return innermost;
}

inline std::vector<Range> without(std::vector<Range> ranges, const std::vector<Range> &others) {
  std::erase_if(ranges, [&](const Range &range) { return findRange(others, range.index) != nullptr; });
  return ranges;
}

/// The axes that every frame of a fold has, because bounds depend on them.
inline std::vector<Range> leastFrameOf(const Step &fold, const Program &program) {
  const std::vector<Range> common = commonRanges(fold);
  return without(common, without(innermostAxes(common), rangesNeededBy(fold.along->end, common, program)));
}

/// An element of a fold's stage, computed in one go.
inline Expr wholeReduction(const Stage &stage, const Range &along) {
  // A longer f32 sum is taken in f64.
  constexpr std::int64_t longestNarrowSum = 64;
  const bool isShort = stage.order == Order::Free && isConstant(along.end) && along.end.integer() <= longestNarrowSum;
  const Type type = stage.body.type();
  const Type total = !isShort && mayDrift(stage.reducer, type) ? Type::F64 : type;
  return cast(type, reduce(stage.reducer, along.index, along.end, cast(total, stage.body)));
}

/// What a lifting makes of a step. The chooser, the check and the lowering all work from it.
struct GpuNest {
  GpuNest(const Step &step, const Lifting &lifting, const Program &program) : stages(step.stages) {
    std::vector<Range> scanned;
    if (const std::optional<Definition> &written = step.asWritten) {
      stages = {{written->array, indicesOf(written->ranges), written->ranges, written->body}};
      scanned = written->scan ? std::vector{written->ranges.at(written->scan->axis)} : scanned;
    }
    const bool mayReorder = step.along && !keepsOrder(step);
    isSplit = mayReorder && (isRepaired(step) || lifting.find(Level::Chunk, step.along->index.name()) != nullptr ||
                             lifting.find(Level::Serial, step.along->index.name()) != nullptr);
    for (const Stage &stage : stages) {
      std::ranges::copy(without(without(stage.ranges, axes), scanned), std::back_inserter(axes));
    }
    axes = isSplit ? commonRanges(step) : axes;
    for (const Range &axis : axes) {
      if (const Lift *lift = lifting.find(Level::Gang, axis.index.name())) {
        gangs[axis.index] = lift->factor;
      }
      if (isSplit && (gangs.contains(axis.index) || lifting.find(Level::Serial, axis.index.name()) != nullptr)) {
        frame.push_back(axis);
      }
    }
    Substitution formulas;
    for (const Local &local : step.locals) {
      const Stage stage = substitute(local.stage, formulas);
      formulas[elementOf(stage)] = local.along ? wholeReduction(stage, *local.along) : stage.body;
      addLocal(local, formulas.at(elementOf(stage)), *step.along);
    }
    for (Stage &stage : stages) {
      stage.body = substitute(stage.body, formulas);
      if (isSplit) {
        addSharedParts(stage, *step.along, program);
      }
      LaneChoice choice{stage.array, without(innermostAxes(stage.ranges), isSplit ? frame : scanned),
                        loadsFromMemory(stage.body)};
      if (mayReorder) {
        choice.axes.insert(choice.axes.begin(), *step.along);
      }
      choice.accesses.push_back(elementOf(stage));
      laneChoices.push_back(std::move(choice));
    }
    for (LaneChoice &choice : laneChoices) {
      const Tiling *tiling = lifting.tilingOf(choice.stage);
      for (const Range &axis : choice.axes) {
        choice.lane = tiling != nullptr && tiling->laneAxis == axis.index.name() ? axis.index : choice.lane;
      }
    }
  }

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

private:
  [[nodiscard]] bool isBlockValue(Expr node) const {
    return std::ranges::count(blockValues, node, &BlockValue::formula) > 0;
  }

  [[nodiscard]] std::vector<Expr> loadsFromMemory(Expr formula) const {
    std::vector<Expr> loads;
    visit(formula, [&](Expr node) {
      if (node.op() == Op::Load) {
        loads.push_back(node);
      }
      return !isBlockValue(node);
    });
    return loads;
  }

  /// A reduction that needs no stage's own axes is kept for a block. Any other local is computed inside the loops that
  /// read it, where there are no lanes left to take.
  void addLocal(const Local &local, Expr formula, const Range &along) {
    LaneChoice &choice = laneChoices.emplace_back(LaneChoice{local.value});
    if (isSplit && local.along && without(without(local.stage.ranges, frame), {along}).empty()) {
      choice.axes = local.stage.order == Order::FirstToLast ? std::vector{along} : std::vector{*local.along, along};
      choice.accesses = loadsFromMemory(formula);
      blockValues.push_back({formula, local.value});
    }
  }

  /// Keeps the largest costly parts of the stage's term that need none of its own axes.
  void addSharedParts(const Stage &stage, const Range &along, const Program &program) {
    const std::vector<Range> scope = scopeOf(stage.ranges, along);
    const bool isReused = stage.repair || !without(stage.ranges, frame).empty();
    visit(stage.body, [&](Expr node) {
      if (!isReused || node.op() == Op::Reduce || isBlockValue(node) || !isFloat(node.type()) || !isCostly(node)) {
        return false;
      }
      if (node.uses(along.index) && without(rangesNeededBy(node, scope, program), frame).size() == 1) {
        blockValues.push_back({node, stage.array});
        return false;
      }
      return !isExtentGuard(node);
    });
  }
};

} // namespace moa
