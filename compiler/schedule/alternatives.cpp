#include "compiler/schedule/cheapest.h"
#include "compiler/schedule/choose.h"
#include "compiler/schedule/gpu/liftings.h"
#include "compiler/schedule/placement.h"
#include "compiler/symbolic/pool.h"

namespace moa {
namespace {

/// `tilings`, and those that differ from `own` in one number.
std::vector<Tiling> neighboursOf(const Tiling &own, std::vector<Tiling> tilings) {
  tilings.emplace_back(own).lanes = std::max<std::int64_t>(own.lanes / 2, 1);
  tilings.emplace_back(own).unroll = own.unroll == 1 ? 2 : 1;
  for (std::size_t axis = 0; axis < own.axes.size(); ++axis) {
    const int count = own.shapes.front()[axis];
    for (const int other : {count * 2, (count + 1) / 2}) {
      Tiling &tiling = tilings.emplace_back(own);
      tiling.shapes.front()[axis] = other;
      std::erase_if(tiling.shapes, [&, first = tiling.shapes.front(), seen = 0](const auto &shape) mutable {
        return seen++ > 0 && shape >= first;
      });
    }
  }
  return tilings;
}

/// The liftings that differ from `lifting` in one line. Those that may change a layout leave their tilings open.
std::vector<Lifting> neighboursOf(const Lifting &lifting, const NestView &view) {
  std::vector<Lifting> neighbours = proposeLiftings(view);
  const auto edited = [&](bool keepsTilings) -> Lifting & {
    Lifting &copy = neighbours.emplace_back(lifting);
    copy.tilings.resize(keepsTilings ? copy.tilings.size() : 0);
    return copy;
  };
  for (std::size_t place = 0; place < lifting.lifts.size(); ++place) {
    const Lift &lift = lifting.lifts[place];
    for (const std::int64_t factor : {lift.factor * 2, lift.factor / 2, lift.factor * 4, lift.factor / 4}) {
      if (lift.level != Level::Lane && factor > 0) {
        Lift &changed = edited(factor > 1 && lift.factor > 1).lifts[place];
        changed = {lift.axis, lift.level, factor, std::min(lift.multiple, factor), lift.budget * factor / lift.factor};
      }
    }
    if (lift.level == Level::Chunk || lift.level == Level::Strand || lift.level == Level::Lane) {
      std::erase_if(edited(false).lifts, [&](const Lift &one) { return one.level == lift.level; });
    }
    if (lift.level == Level::Serial && lifting.find(Level::Strand) == nullptr) {
      edited(false).lifts.push_back({lift.axis, Level::Strand, 4});
    }
    if (lift.level == Level::Thread && lift.factor > 1 && lifting.find(Level::Lane, lift.axis) == nullptr) {
      std::vector<Lift> &lifts = edited(false).lifts;
      std::erase_if(lifts, [](const Lift &one) { return one.level == Level::Lane; });
      lifts.push_back({lift.axis, Level::Lane});
    }
  }
  for (const Sweep &sweep : view.sweeps) {
    const auto isIt = [&](const Kept &kept) { return kept.operand == sweep.name; };
    for (const bool isPacked : sweep.kind == Sweep::Operand ? std::vector{false, true} : std::vector<bool>()) {
      std::vector<Kept> &kept = edited(false).kept;
      if (std::erase_if(kept, isIt) == 0 || isPacked) {
        kept.push_back({sweep.name, isPacked});
      }
    }
    const Tiling *own = lifting.tilingOf(sweep.name);
    for (const Tiling &tiling :
         own == nullptr ? std::vector<Tiling>() : neighboursOf(*own, proposeTilings(view, sweep, lifting))) {
      edited(true).tilings[static_cast<std::size_t>(own - lifting.tilings.data())] = tiling;
    }
  }
  edited(true).prefetch = lifting.prefetch == 0 ? lifting.factorOf(Level::Serial) : 0;
  edited(true).grain = lifting.grain / 4;
  edited(true).grain = lifting.grain * 4;
  return neighbours;
}

} // namespace

std::vector<Schedule> alternativesTo(const Schedule &schedule, const Program &program, const Machine &machine,
                                     const AssumedSizes &sizes) {
  std::vector<Schedule> alternatives;
  for (const StageSchedule &stage : schedule.stages) {
    for (const Placement placement : {Placement::Root, Placement::Blocks, Placement::Regions, Placement::Inline}) {
      // The stages after it stay inside their readers, if they are. All the rest is chosen again.
      Schedule moved{schedule.kernel,
                     schedule.isForGpu,
                     {{stage.name, placement, placement == stage.placement && !stage.inOrder}}};
      std::copy_if(&stage + 1, schedule.stages.data() + schedule.stages.size(), std::back_inserter(moved.stages),
                   [](const StageSchedule &later) { return later.placement >= Placement::Blocks; });
      if (placement != stage.placement || placement == Placement::Blocks) {
        alternatives.push_back(std::move(moved));
      }
    }
  }
  const auto vary = [&](const std::string &nest, const auto &neighbours) {
    for (std::size_t place = 0; place < schedule.liftings.size(); ++place) {
      const Lifting &own = schedule.liftings[place];
      for (Lifting &lifting : own.nest == nest ? neighbours(own) : std::vector<Lifting>()) {
        lifting.guards = own.guards;
        alternatives.emplace_back(schedule).liftings[place] = std::move(lifting);
      }
    }
  };
  const PoolBranch branch;
  Program placed = placeStages(withFreshFacts(program), schedule);
  for (const Step &step : schedule.isForGpu ? placed.steps : std::vector<Step>()) {
    vary(step.name, [&](const Lifting &own) { return gpuAlternatives(step, placed, machine, own); });
  }
  for (const Nest &nest : schedule.isForGpu ? std::vector<Nest>() : fuseIntoNests(placed, schedule)) {
    bool isSettled = false;
    vary(nest.name(), [&](const Lifting &own) {
      const std::optional<double> holds = valueAt(conditionOf(nest, own, placed.facts), sizes);
      const bool isPassedOver = std::exchange(isSettled, isSettled || holds == 1) || holds == 0;
      return isPassedOver ? std::vector<Lifting>() : neighboursOf(own, NestView(nest, placed, machine));
    });
  }
  return alternatives;
}

} // namespace moa
