// The default liftings of a GPU.

#include "compiler/plan/storage.h"
#include "compiler/plan/strides.h"
#include "compiler/schedule/gpu/liftings.h"
#include "compiler/schedule/gpu/nest.h"

#include <cmath>
#include <fmt/format.h>

namespace moa {
namespace {

/// A block of a split fold has this many terms for each lane.
constexpr std::int64_t termsPerLane = 2;
/// The elements that each lane takes where one is little work, so that a gang's start-up is spread over several.
constexpr std::int64_t cheapElementsPerLane = 4;

/// What `Machine::laneAxis` may call an axis: its index, without the `_2` that tells it from another, or its sizes.
std::set<std::string> namesOfAxis(const Range &axis) {
  const std::string &name = axis.index.name();
  const std::size_t suffix = name.find_last_not_of("0123456789");
  std::set<std::string> names = {name, suffix > 0 && name[suffix] == '_' ? name.substr(0, suffix) : name};
  for (const Expr variable : axis.end.freeVariables()) {
    if (isSize(variable)) {
      names.insert(variable.name());
    }
  }
  return names;
}

class GpuChooser {
public:
  GpuChooser(const Program &program, const Machine &machine) : program_(program), machine_(machine) {}

  std::vector<Lifting> run(const std::string &kernel) {
    std::vector<Lifting> liftings = mapped(program_.steps, [&](const Step &step) { return lift(step); });
    for (std::size_t position = 0; position < liftings.size(); ++position) {
      const Step &step = program_.steps[position];
      // A value that one nest sums first to last must round alike in the others.
      for (Tiling &tiling : liftings[position].tilings) {
        tiling.laneAxis = summedInOrder_.contains(tiling.stage) ? step.along->index.name() : tiling.laneAxis;
      }
      liftings[position].comment = predictionFor(GpuNest(step, liftings[position], program_));
    }
    if (!machine_.laneAxis.empty() && !axisNames_.contains(machine_.laneAxis)) {
      throw UserError(fmt::format("kernel '{}' has no axis '{}' that can go on the lanes{}{}", kernel,
                                  machine_.laneAxis, axisNames_.empty() ? "" : "; the choices are ",
                                  fmt::join(axisNames_, ", ")));
    }
    return liftings;
  }

private:
  Lifting lift(const Step &step) {
    Lifting lifting{.nest = step.name};
    if (step.along && !keepsOrder(step)) {
      lifting.lifts = splitOf(step);
    }
    const GpuNest nest(step, lifting, program_);
    const bool isScan = step.asWritten && step.asWritten->scan;
    const bool isCheap = !step.along && !isScan && collect(nest.stages.front().body, Op::Reduce).empty();
    std::map<std::string, std::int64_t> tiles;
    for (const LaneChoice &choice : nest.laneChoices) {
      if (!choice.axes.empty()) {
        const std::string lane = laneAxisOf(choice).index.name();
        lifting.tilings.push_back({choice.stage, lane, machine_.lanes});
        tiles[lane] = machine_.lanes * (isCheap ? cheapElementsPerLane : 1);
      }
    }
    for (const Range &axis : nest.isSplit ? std::vector<Range>() : nest.axes) {
      if (const std::string &name = axis.index.name(); isKnownToHost(axis)) {
        lifting.lifts.push_back({name, Level::Gang, tiles.contains(name) ? tiles.at(name) : 1});
      }
    }
    for (const Local &local : step.locals) {
      const Tiling *tiling = lifting.tilingOf(local.value);
      if (local.along && (tiling == nullptr || tiling->laneAxis != local.along->index.name())) {
        summedInOrder_.insert(local.value);
      }
    }
    return lifting;
  }

  /// None if the fold can go whole, and its results alone fill the device or it is one block long.
  std::vector<Lift> splitOf(const Step &fold) {
    const std::int64_t block = termsPerLane * machine_.lanes;
    std::vector<Lift> lifts;
    Expr gangs = indexConstant(1);
    for (const Range &axis : frameOf(fold)) {
      lifts.push_back({axis.index.name(), isKnownToHost(axis) ? Level::Gang : Level::Serial});
      gangs = gangs * (axis.end - axis.begin);
    }
    const bool pays = isConstant(gangs) && gangs.integer() <= machine_.gangs / 2 &&
                      !program_.facts.proves(lessEqual(fold.along->end, indexConstant(block)));
    if (!pays && !isRepaired(fold) && fold.locals.empty()) {
      return {};
    }
    lifts.push_back({fold.along->index.name(), Level::Chunk, block});
    lifts.push_back({fold.along->index.name(), Level::Serial, block});
    // The merge's axis may be asked for too. It has the lanes wherever a stage has no axis of its own.
    axisNames_.insert("chunk");
    return lifts;
  }

  std::vector<Range> frameOf(const Step &fold) {
    const GpuNest nest(fold, {}, program_);
    const std::vector<Range> common = commonRanges(fold);
    std::vector<Range> own;
    bool hasInnerReduction = false;
    for (const Stage &stage : nest.stages) {
      // A gang that held an axis fixed which an inner reduction lacks would repeat the work of its neighbours.
      for (const Expr reduction : outermostReductions(stage.body)) {
        hasInnerReduction = true;
        std::ranges::copy_if(common, std::back_inserter(own),
                             [&](const Range &axis) { return !reduction.uses(axis.index); });
      }
    }
    for (const LaneChoice &choice : nest.laneChoices) {
      if (!hasInnerReduction && !choice.axes.empty()) {
        own.push_back(laneAxisOf(choice));
      }
    }
    return without(common, without(own, leastFrameOf(fold, program_)));
  }

  /// On a tie the later axis wins, as one of the results needs no reduction across lanes.
  Range laneAxisOf(const LaneChoice &choice) {
    std::pair<double, double> leastCost = {HUGE_VAL, 0};
    Range best;
    for (const Range &axis : choice.axes) {
      const std::set<std::string> names = namesOfAxis(axis);
      axisNames_.insert(names.begin(), names.end());
      const auto cost = names.contains(machine_.laneAxis) ? std::pair(-1.0, 0.0) : laneCost(axis, choice.accesses);
      best = cost <= leastCost ? axis : best;
      leastCost = std::min(cost, leastCost);
    }
    return best;
  }

  /// What is lost to scattered accesses and idle lanes, then minus what is coalesced. An access weighs more for each
  /// index that it uses, because more of the traffic is its own.
  [[nodiscard]] std::pair<double, double> laneCost(const Range &axis, const std::vector<Expr> &accesses) const {
    constexpr double weightPerIndex = 4;
    constexpr std::int64_t fewestUsefulLanes = 4;
    const Expr extent = axis.end - axis.begin;
    const bool idles = isConstant(extent) && extent.integer() < fewestUsefulLanes;
    std::pair<double, double> cost;
    for (const Expr access : accesses) {
      const double weight = std::pow(weightPerIndex, std::ranges::count_if(access.freeVariables(), &Expr::serial));
      const std::optional<Expr> difference = differenceAlong(axis.index, access);
      if (idles || !isCoalesced(difference)) {
        // One with no fixed difference is often adjacent in runs.
        cost.first += idles ? 2 * weight : difference ? weight : weight / 2;
      } else if (!isConstant(*difference, 0)) {
        cost.second -= weight;
      }
    }
    return cost;
  }

  [[nodiscard]] std::optional<Expr> differenceAlong(Expr index, Expr access) const {
    const Expr offset = flatOffset(access.operands(), program_.arrays.at(access.name()).storage);
    return gammaDifference(program_.facts.simplify(offset), index);
  }

  static bool isCoalesced(std::optional<Expr> difference) {
    return difference && isConstant(*difference) && difference->integer() >= -1 && difference->integer() <= 1;
  }

  [[nodiscard]] std::string predictionFor(const GpuNest &nest) const {
    Expr gangs = indexConstant(1);
    for (const auto &[index, factor] : nest.gangs) {
      const Range &axis = *findRange(nest.axes, index);
      gangs = gangs * ceilDivide(axis.end - axis.begin, indexConstant(factor));
    }
    std::vector<bool> coalesced;
    for (const LaneChoice &choice : nest.laneChoices) {
      for (const Expr access : choice.lane ? choice.accesses : std::vector<Expr>()) {
        coalesced.push_back(isCoalesced(differenceAlong(choice.lane, access)));
      }
    }
    return fmt::format("gangs: {}{}; coalesced accesses: {} of {}", toString(gangs), nest.isSplit ? " a chunk" : "",
                       std::ranges::count(coalesced, true), coalesced.size());
  }

  const Program &program_;
  const Machine &machine_;
  std::set<std::string> axisNames_;
  std::set<std::string> summedInOrder_;
};

} // namespace

std::vector<Lifting> chooseGpuLiftings(const Program &program, const Machine &machine, const std::string &kernel) {
  return GpuChooser(program, machine).run(kernel);
}

} // namespace moa
