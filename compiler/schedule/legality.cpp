#include "compiler/schedule/legality.h"

#include "compiler/program/wide_totals.h"
#include "compiler/schedule/refusal.h"
#include "compiler/schedule/text.h"

#include <numeric>

namespace moa {
namespace {

void require(bool holds, const Span &where, std::string_view message) {
  if (!holds) {
    refuseSchedule(where, std::string(message));
  }
}

void requireAtMost(std::int64_t value, std::int64_t most, const Span &where, std::string_view what) {
  if (value > most) {
    refuseSchedule(where, fmt::format("{} is at most {}, not {}", what, most, value));
  }
}

std::vector<std::string> namesOf(const std::vector<Expr> &indices) {
  std::vector<std::string> names;
  for (const Expr index : indices) {
    if (index) {
      names.push_back(index.name());
    }
  }
  return names;
}

const Sweep &sweepCalled(const NestView &view, const std::string &name, bool isOperand, const Span &where) {
  std::vector<std::string> names;
  for (const Sweep &sweep : view.sweeps) {
    if ((sweep.kind == Sweep::Operand) == isOperand && !sweep.name.empty()) {
      names.push_back(sweep.name);
    }
  }
  requireOneOf(name, names, isOperand ? "operand of this nest" : "stage of this nest", where);
  return *std::ranges::find(view.sweeps, name, &Sweep::name);
}

void checkLift(const NestView &view, const Lifting &lifting, const Lift &lift) {
  const Nest &nest = view.nest;
  const Span &where = lift.where;
  require(lift.level != Level::Gang, where, "a processor has no gangs; its tasks go on the level 'thread'");
  require(lift.level == Level::Thread || (lift.multiple == 0 && lift.budget == 0), where,
          "only the level 'thread' takes 'multiple' and 'budget'");
  if (lift.level == Level::Thread || lift.level == Level::Lane) {
    requireOneOf(lift.axis, namesOf(indicesOf(nest.outer)), "axis that the tasks of this nest share out", where);
    const auto axis = std::ranges::find(nest.outer, lift.axis, [](const Range &range) { return range.index.name(); });
    require(lift.factor == 1 || view.mayBlock(axis->index), where,
            "a task takes one element of this axis, as the order is fixed or other axes depend on it");
    requireAtMost(lift.factor, 65536, where, "a block");
    requireAtMost(lift.multiple, lift.factor, where, "the multiple");
    require(lift.level == Level::Thread || lifting.find(Level::Lane) == &lift, where,
            "only one axis can have stride 1");
    return;
  }
  const Step *fold = blockedFoldOf(nest);
  requireOneOf(lift.axis, namesOf({fold == nullptr ? Expr() : fold->along->index}),
               "axis that this nest folds by blocks", where);
  if (lift.level == Level::Chunk) {
    require(chunkedLengthOf(nest, view.program.facts).has_value(), where,
            "only a nest's one fold is cut into chunks, if its order is free and its length has a bound");
  } else if (lift.level == Level::Strand) {
    require(mayTakeStrands(nest), where,
            "only a nest's one fold takes strands, if its order is free and no row is ragged");
    requireAtMost(lift.factor, 16, where, "the number of strands");
    require(lifting.factorOf(Level::Serial) % lift.factor == 0, where, "the strands must divide the serial block");
  } else {
    // A longer run of f32 additions would drift.
    requireAtMost(lift.factor, 16384, where, "a serial block");
  }
}

void checkRegisters(const NestView &view, const Lifting &lifting, const Sweep &sweep, const Tiling &tiling) {
  const Span &where = tiling.where;
  require(sweep.along.has_value(), where, "only a reduction keeps a tile in registers");
  const std::string &along = sweep.along->index.name();
  const Expr column = view.columnOf(sweep, lifting);
  std::vector<std::string> choices = namesOf(view.tileAxesOf(sweep, lifting));
  choices.push_back(along);
  int rows = 0;
  for (const std::string &axis : tiling.axes) {
    requireOneOf(axis, choices, "axis that a tile of this stage can span", where);
    require(std::ranges::count(tiling.axes, axis) == 1, where, "an axis is named twice");
    require(axis != along || axis == tiling.axes.front() || axis == tiling.axes.back(), where,
            "the reduced axis comes first or last");
    rows += axis != along && (!column || axis != column.name()) ? 1 : 0;
  }
  require(rows <= 1, where, "a tile spans the axis that the stage has stride 1 along, and one other at most");
  const bool runs = isRunning(tiling, *sweep.along);
  require(!runs || (sweep.kind == Sweep::State && isRegular(*sweep.step) && sweep.stage.order == Order::Free &&
                    tiling.laneAxis != along && tiling.shapes.size() == 1),
          where,
          "the reduced axis comes first only in a stage of the nest's fold, with one tile and the lanes elsewhere");
  requireAtMost(std::ssize(tiling.shapes), 8, where, "the number of tiles");
  require(std::ranges::adjacent_find(tiling.shapes, std::less_equal()) == tiling.shapes.end(), where,
          "the tiles go from the largest to the smallest");
  for (const std::vector<int> &shape : tiling.shapes) {
    require(std::accumulate(shape.begin(), shape.end(), 1.0, std::multiplies()) <= 64, where,
            "a tile has at most 64 registers");
    require(sweep.stage.order == Order::Free || tiling.axes.back() != along || shape.back() == 1, where,
            "this reduction is computed twice or keeps its order, so it takes one register along its own axis");
  }
}

} // namespace

void checkLifts(const NestView &view, const Lifting &lifting) {
  for (const Guard &guard : lifting.guards) {
    requireOneOf(guard.axis, namesOf(indicesOf(view.nest.outer)), "axis that the tasks of this nest share out",
                 lifting.where);
  }
  for (const Lift &lift : lifting.lifts) {
    checkLift(view, lifting, lift);
  }
  // A task's arrays have room for whole blocks, however short the axes are in a call.
  const auto requireRoom = [&](const std::vector<Range> &axes, double most, std::string_view message) {
    double elements = 1;
    for (const Lift &lift : lifting.lifts) {
      const bool holds = (lift.level == Level::Thread || lift.level == Level::Serial) &&
                         std::ranges::count(namesOf(indicesOf(axes)), lift.axis) > 0;
      elements *= holds ? static_cast<double>(lift.factor) : 1;
      require(elements <= most || !lift.where, lift.where, message);
    }
  };
  requireRoom(view.nest.outer, 0x1p30, "the blocks of the axes make a task of more than 2^30 elements");
  for (const Sweep &sweep : view.sweeps) {
    if (sweep.kind == Sweep::Operand ? std::ranges::count(lifting.kept, sweep.name, &Kept::operand) > 0
                                     : view.isInTask(sweep)) {
      requireRoom(sweep.kind == Sweep::Region ? view.nest.outer : sweep.stage.ranges, 0x1p23,
                  "a task would keep a block of more than 2^23 elements");
    }
  }
  for (const Kept &kept : lifting.kept) {
    const Expr operand = sweepCalled(view, kept.operand, true, kept.where).stage.body;
    const auto isOnLanes = [&](const Range &range) {
      return operand.uses(range.index) && lifting.find(Level::Lane, range.index.name()) != nullptr;
    };
    require(!kept.isPacked || std::ranges::any_of(view.nest.outer, isOnLanes), kept.where,
            "an operand is packed along one of its own axes, which a line 'lift AXIS lane' names");
  }
}

void checkTiling(const NestView &view, const Lifting &lifting, const Tiling &tiling) {
  const Span &where = tiling.where;
  const Sweep &sweep = sweepCalled(view, tiling.stage, false, where);
  if (!tiling.laneAxis.empty()) {
    const bool mayFold = sweep.along && sweep.stage.order != Order::FirstToLast;
    requireOneOf(tiling.laneAxis, namesOf({view.columnOf(sweep, lifting), mayFold ? sweep.along->index : Expr()}),
                 "axis that the lanes of this stage can lie along", where);
    require(std::has_single_bit(static_cast<std::uint64_t>(tiling.lanes)), where, "the lanes are a power of two");
  }
  requireAtMost(tiling.unroll, tiling.axes.empty() ? 1 : 8, where, "'unroll'");
  if (!tiling.axes.empty()) {
    checkRegisters(view, lifting, sweep, tiling);
  }
  // These tiles do not add their terms in groups, and a long run of f32 additions would drift.
  const Lift *serial = lifting.find(Level::Serial);
  if (serial != nullptr && sweep.kind == Sweep::State && mayDrift(sweep.stage.reducer, sweep.stage.body.type())) {
    const bool runs = isRunning(tiling, *sweep.along);
    requireAtMost(serial->factor,
                  runs              ? std::int64_t{128} * tiling.shapes.front().front()
                  : lifting.packs() ? 512
                                    : serial->factor,
                  serial->where,
                  fmt::format("with {}, a serial block", runs ? "this tile of " + sweep.name : "a packed operand"));
  }
}

Summation summationOf(const NestView &view, const Sweep &sweep, const Lifting &lifting) {
  const Tiling &tiling = *lifting.tilingOf(sweep.name);
  const Expr term = sweep.stage.body;
  const bool drifts = mayDrift(sweep.stage.reducer, term.type());
  const bool isWide = drifts && isRagged(sweep, view.nest);
  const std::int64_t lanes = std::min(tiling.lanes, view.lanesFor(isWide ? Type::F64 : term.type()));
  const bool folds = lanes > 1 && tiling.laneAxis == sweep.along->index.name();
  return {.lanes = folds ? lanes : 1,
          .isFused = sweep.stage.reducer == Op::Add && fusesAlike(term) && lanes > 1 && !isWide,
          .isGrouped = drifts && !isWide && !folds && !lifting.packs() && sweep.stage.order != Order::FirstToLast,
          .isWide = isWide};
}

} // namespace moa
