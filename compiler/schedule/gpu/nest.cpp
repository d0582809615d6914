#include "compiler/schedule/gpu/nest.h"

#include "compiler/program/wide_totals.h"
#include "compiler/symbolic/traits.h"

namespace moa {
namespace {

bool isBlockValue(Expr node, const GpuNest &nest) {
  return std::ranges::count(nest.blockValues, node, &BlockValue::formula) > 0;
}

std::vector<Expr> loadsFromMemory(Expr formula, const GpuNest &nest) {
  std::vector<Expr> loads;
  visit(formula, [&](Expr node) {
    if (node.op() == Op::Load) {
      loads.push_back(node);
    }
    return !isBlockValue(node, nest);
  });
  return loads;
}

/// A reduction that needs no stage's own axes is kept for a block. Any other local is computed inside the loops that
/// read it, where there are no lanes left to take.
void addLocal(GpuNest &nest, const Local &local, Expr formula, const Range &along) {
  LaneChoice &choice = nest.laneChoices.emplace_back(LaneChoice{local.value});
  if (nest.isSplit && local.along && without(without(local.stage.ranges, nest.frame), {along}).empty()) {
    choice.axes = local.stage.order == Order::FirstToLast ? std::vector{along} : std::vector{*local.along, along};
    choice.accesses = loadsFromMemory(formula, nest);
    nest.blockValues.push_back({formula, local.value});
  }
}

/// Keeps the largest costly parts of the stage's term that need none of its own axes.
void addSharedParts(GpuNest &nest, const Stage &stage, const Range &along, const Program &program) {
  const std::vector<Range> scope = scopeOf(stage.ranges, along);
  const bool isReused = stage.repair || !without(stage.ranges, nest.frame).empty();
  visit(stage.body, [&](Expr node) {
    if (!isReused || node.op() == Op::Reduce || isBlockValue(node, nest) || !isFloat(node.type()) || !isCostly(node)) {
      return false;
    }
    if (node.uses(along.index) && without(rangesNeededBy(node, scope, program), nest.frame).size() == 1) {
      nest.blockValues.push_back({node, stage.array});
      return false;
    }
    return !isExtentGuard(node);
  });
}

} // namespace

GpuNest::GpuNest(const Step &step, const Lifting &lifting, const Program &program) : stages(step.stages) {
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
    addLocal(*this, local, formulas.at(elementOf(stage)), *step.along);
  }
  for (Stage &stage : stages) {
    stage.body = substitute(stage.body, formulas);
    if (isSplit) {
      addSharedParts(*this, stage, *step.along, program);
    }
    LaneChoice choice{stage.array, without(innermostAxes(stage.ranges), isSplit ? frame : scanned),
                      loadsFromMemory(stage.body, *this)};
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

bool isKnownToHost(const Range &range) {
  return std::ranges::all_of(std::vector{range.begin, range.end}, [](Expr bound) {
    return !readsMemory(bound) && collect(bound, Op::Reduce).empty() &&
           std::ranges::all_of(bound.freeVariables(), [](Expr variable) { return variable.serial() == 0; });
  });
}

std::vector<Range> innermostAxes(const std::vector<Range> &ranges) {
  std::vector<Range> innermost = ranges;
  std::erase_if(innermost, [&](const Range &axis) {
    return std::ranges::any_of(ranges, [&](const Range &other) { return boundsUse(other, axis.index); });
  });
  return innermost;
}

std::vector<Range> without(std::vector<Range> ranges, const std::vector<Range> &others) {
  std::erase_if(ranges, [&](const Range &range) { return findRange(others, range.index) != nullptr; });
  return ranges;
}

std::vector<Range> leastFrameOf(const Step &fold, const Program &program) {
  const std::vector<Range> common = commonRanges(fold);
  return without(common, without(innermostAxes(common), rangesNeededBy(fold.along->end, common, program)));
}

Expr wholeReduction(const Stage &stage, const Range &along) {
  // A longer f32 sum is taken in f64.
  constexpr std::int64_t longestNarrowSum = 64;
  const bool isShort = stage.order == Order::Free && isConstant(along.end) && along.end.integer() <= longestNarrowSum;
  const Type type = stage.body.type();
  const Type total = !isShort && mayDrift(stage.reducer, type) ? Type::F64 : type;
  return cast(type, reduce(stage.reducer, along.index, along.end, cast(total, stage.body)));
}

} // namespace moa
