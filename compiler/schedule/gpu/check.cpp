// Which liftings a GPU takes.

#include "compiler/schedule/gpu/liftings.h"
#include "compiler/schedule/gpu/nest.h"
#include "compiler/support/messages.h"

#include <numeric>

namespace moa {
namespace {

constexpr std::int64_t mostLanes = 1024;

template <typename... Parts>
void demand(bool holds, const Span &where, fmt::format_string<const Parts &...> message, const Parts &...parts) {
  if (!holds) {
    throwError("bad-schedule", where, fmt::format(message, parts...));
  }
}

/// The lifts that a nest may have, each with its largest factor.
std::vector<Lift> allowedLifts(const Step &step, const GpuNest &nest, const Machine &machine) {
  constexpr std::int64_t largestFactor = 1 << 20;
  // The terms of a block are added in their own type, so a long one would drift.
  const std::int64_t longestBlock = std::max(256, 2 * machine.lanes);
  std::vector<Lift> lifts;
  for (const Range &axis : nest.axes) {
    if (isKnownToHost(axis)) {
      lifts.push_back({axis.index.name(), Level::Gang, largestFactor});
    } else if (nest.isSplit) {
      lifts.push_back({axis.index.name(), Level::Serial, 1});
    }
  }
  if (step.along && !keepsOrder(step)) {
    lifts.push_back({step.along->index.name(), Level::Chunk, largestFactor});
    lifts.push_back({step.along->index.name(), Level::Serial, longestBlock});
  }
  return lifts;
}

template <typename Items, typename Name> std::string listOf(const Items &items, const Name &nameOf) {
  return items.empty() ? "none"
                       : commaList(items, [&](const auto &item) { return "'" + std::invoke(nameOf, item) + "'"; });
}

void checkLifts(const Step &step, const GpuNest &nest, const Lifting &lifting, const Machine &machine) {
  const Lifting allowed{.lifts = allowedLifts(step, nest, machine)};
  const std::string lines = listOf(allowed.lifts, [](const Lift &lift) {
    return lift.axis + (lift.level == Level::Gang ? " gang" : lift.level == Level::Chunk ? " chunk" : " serial");
  });
  for (const Lift &lift : lifting.lifts) {
    const Lift *largest = lift.axis.empty() ? nullptr : allowed.find(lift.level, lift.axis);
    demand(largest != nullptr, lift.where, "nest '{}' cannot lift '{}' onto this level{}; it allows {}", lifting.nest,
           lift.axis, keepsOrder(step) ? " (its terms go first to last)" : "", lines);
    demand(lifting.find(lift.level, lift.axis) == &lift, lift.where, "'{}' is lifted onto this level twice", lift.axis);
    demand(lift.factor >= 1 && lift.factor <= largest->factor && lift.multiple == 0 && lift.budget == 0, lift.where,
           "this line takes a factor from 1 to {}, and nothing else", largest->factor);
  }
}

void checkNest(const Step &step, const GpuNest &nest, const Lifting &lifting, const Program &program,
               const Machine &machine) {
  demand(lifting.guards.empty() && lifting.kept.empty() && lifting.prefetch == 0 && lifting.grain == 0,
         lifting.kept.empty() ? lifting.where : lifting.kept.front().where,
         "a GPU's nest takes only lifts and the lanes of stages: no guard, kept operand, prefetch or grain");
  checkLifts(step, nest, lifting, machine);
  for (const Range &axis : nest.isSplit ? leastFrameOf(step, program) : std::vector<Range>()) {
    demand(findRange(nest.frame, axis.index) != nullptr, lifting.where,
           "the length of another axis depends on '{0}', so nest '{1}' needs the line '{0} {2} 1'", axis.index.name(),
           lifting.nest, isKnownToHost(axis) ? "gang" : "serial");
  }
  for (const Tiling &tiling : lifting.tilings) {
    const auto choice = std::ranges::find(nest.laneChoices, tiling.stage, &LaneChoice::stage);
    demand(choice != nest.laneChoices.end(), tiling.where, "nest '{}' has no stage '{}'; it has {}", lifting.nest,
           tiling.stage, listOf(nest.laneChoices, &LaneChoice::stage));
    demand(lifting.tilingOf(tiling.stage) == &tiling, tiling.where, "stage '{}' has two lines", tiling.stage);
    demand(tiling.axes.empty() && tiling.shapes.empty() && tiling.unroll == 1, tiling.where,
           "a GPU's stage takes only lanes: no tiles of registers, and no unrolling");
    demand(choice->lane || tiling.laneAxis.empty(), tiling.where,
           "stage '{}' cannot have '{}' on the lanes; with these lifts it allows {}", tiling.stage, tiling.laneAxis,
           listOf(choice->axes, [](const Range &axis) { return axis.index.name(); }));
    demand(tiling.lanes == (choice->lane ? machine.lanes : 1), tiling.where,
           "all the stages of a file take one number of lanes, a power of two up to {}, and here it is {}", mostLanes,
           machine.lanes);
  }
}

} // namespace

std::int64_t sharedBytesOf(const std::vector<std::int64_t> &launches, int lanes) {
  // GCC gives every gang array of a file a place of its own in one block, which each launch then declares. Gangs of
  // several warps also hand their stack frame on through two buffers of the largest frame's size.
  constexpr std::int64_t roomForScalars = 2048;
  const std::int64_t all = std::reduce(launches.begin(), launches.end());
  return lanes > warpLanes && !launches.empty() ? all + (2 * (std::ranges::max(launches) + roomForScalars)) : all;
}

Machine withLanesOf(const std::vector<Lifting> &liftings, Machine machine) {
  for (const Lifting &lifting : liftings) {
    for (const Tiling &tiling : lifting.tilings) {
      const auto lanes = static_cast<std::uint64_t>(tiling.lanes);
      if (!tiling.laneAxis.empty() && lanes <= mostLanes && std::has_single_bit(lanes)) {
        machine.lanes = static_cast<int>(lanes);
        return machine;
      }
    }
  }
  return machine;
}

void checkGpuLiftings(const std::vector<Lifting> &liftings, const Program &program, const Machine &machine) {
  const std::string nests = listOf(program.steps, [](const Step &step) { return step.name; });
  std::vector<std::int64_t> bytes;
  // For each local, the first nest to compute it, and whether the lanes share its terms there.
  std::map<std::string, std::pair<const Lifting *, bool>> sums;
  for (std::size_t position = 0; position < std::max(liftings.size(), program.steps.size()); ++position) {
    demand(position < std::min(liftings.size(), program.steps.size()) &&
               liftings[position].nest == program.steps[position].name,
           position < liftings.size() ? liftings[position].where : Span(),
           "on a GPU each nest has one lifting, in this order: {}", nests);
    const Step &step = program.steps[position];
    const Lifting &lifting = liftings[position];
    const GpuNest nest(step, lifting, program);
    checkNest(step, nest, lifting, program, machine);
    for (const Local &local : step.locals) {
      const bool isOnLanes = local.along && nest.laneOf(local.value) == local.along->index;
      const auto [first, wasOnLanes] = sums.try_emplace(local.value, &lifting, isOnLanes).first->second;
      demand(
          isOnLanes == wasOnLanes, lifting.where ? lifting.where : first->where,
          "nests '{}' and '{}' would round '{}' in two ways; put its reduced axis on the lanes in both or in neither",
          first->nest, lifting.nest, local.value);
    }
    bytes.push_back(0);
    for (const BlockValue &value : nest.blockValues) {
      bytes.back() += lifting.factorOf(Level::Serial, step.along->index.name()) * byteSize(value.formula.type());
    }
    // A default that is too large is made again with fewer lanes.
    const std::int64_t shared = sharedBytesOf(bytes, machine.lanes);
    demand(shared <= sharedMemoryLimit || !lifting.where, lifting.where,
           "the blocks up to nest '{}' need {} bytes of shared memory, and CUDA allows {}; make them shorter",
           lifting.nest, shared, sharedMemoryLimit);
  }
}

std::vector<Lifting> gpuAlternatives(const Step &step, const Program &program, const Machine &machine,
                                     const Lifting &lifting) {
  const GpuNest nest(step, lifting, program);
  std::vector<Lifting> others;
  for (const Lift &line : allowedLifts(step, nest, machine)) {
    const std::int64_t given = lifting.find(line.level, line.axis) ? lifting.factorOf(line.level, line.axis) : 0;
    // 0 stands for no line.
    std::set<std::int64_t> factors = {0, 1, 3, 2 * given};
    factors.erase(given);
    for (const std::int64_t factor : factors) {
      std::vector<Lift> &lifts = others.emplace_back(lifting).lifts;
      std::erase_if(lifts, [&](const Lift &lift) { return lift.level == line.level && lift.axis == line.axis; });
      lifts.insert(lifts.end(), factor == 0 ? 0 : 1, {line.axis, line.level, factor});
    }
  }
  for (const LaneChoice &choice : nest.laneChoices) {
    for (const Range &axis : choice.axes) {
      std::vector<Tiling> &tilings = others.emplace_back(lifting).tilings;
      std::erase_if(tilings, [&](const Tiling &tiling) { return tiling.stage == choice.stage; });
      tilings.insert(tilings.end(), axis.index == choice.lane ? 0 : 1,
                     {choice.stage, axis.index.name(), machine.lanes});
    }
  }
  return others;
}

} // namespace moa
