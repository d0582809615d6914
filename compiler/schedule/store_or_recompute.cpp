#include "compiler/schedule/store_or_recompute.h"

#include "compiler/schedule/cheapest.h"

namespace moa {
namespace {

/// The axis that a product sums over may be this much shorter than those that it keeps.
constexpr double shorterAxis = 16;

/// Whether the step reads the array only at its own indices.
bool readsInPlace(const Step &reader, const std::string &array) {
  return reader.locals.empty() && reader.regions.empty() && std::ranges::all_of(loadsOf(reader), [&](Expr access) {
           const auto isOwn = [&](const Stage &stage) {
             return std::ranges::equal(access.operands(), indicesOf(scopeOf(stage.ranges, reader.along)));
           };
           return access.name() != array || std::ranges::any_of(reader.stages, isOwn);
         });
}

/// Whether the step is a fold that reads the array along its axis, and slides no window over it.
bool isOperandOf(const Step &reader, const std::string &array) {
  return isRegular(reader) && std::ranges::any_of(loadsOf(reader), [&](Expr access) {
           return access.name() == array && std::ranges::count(access.operands(), reader.along->index) == 1;
         });
}

/// Without one, fusing the reader to the stage does the same with less.
bool hasHalo(const Step &host) {
  return std::ranges::any_of(host.regions.front().reach, [](const Reach &reach) {
    return reach.axis && (reach.low != 0 || reach.high != 0 || reach.slope > 1 || reach.wraps);
  });
}

} // namespace

PlacementChooser::PlacementChooser(const Program &program, const Machine &machine, const AssumedSizes &sizes,
                                   bool isForGpu)
    : machine_(machine), sizes_(sizes), isForGpu_(isForGpu), oversized_(outerProducts(program)) {
  auto allowed = static_cast<double>(machine.level2Bytes);
  for (const auto &[name, array] : program.arrays) {
    allowed = std::max(allowed, array.isParameter ? bytesOf(array) / shorterAxis : 0);
  }
  std::erase_if(oversized_, [&](const std::string &name) { return bytesOf(program.arrays.at(name)) <= allowed; });
}

double PlacementChooser::cyclesOf(const std::vector<Step> &steps, Program &program) {
  double cycles = 0;
  for (const Step &step : steps) {
    std::vector<std::uint32_t> key;
    forEachStage(step, [&](const Stage &stage, const auto &) {
      key.insert(key.end(), {stage.body.id(), elementOf(stage).id()});
    });
    const auto [entry, isNew] = known_.try_emplace(key);
    for (const Step &part : isNew ? separated(step) : std::vector<Step>()) {
      const Nest nest = nestOf(part, program);
      const NestView view(nest, program, machine_);
      const CostModel model(view, sizes_, usualExtent);
      const auto cyclesUnder = [&](const Lifting &proposal) {
        return model.predict(withCheapestTilings(view, model, proposal)).cycles;
      };
      entry->second += std::ranges::min(mapped(proposeLiftings(view), cyclesUnder));
    }
    cycles += entry->second;
  }
  return cycles;
}

/// Workspace is not free. An oversized array is charged as much as computing it again for each reader would cost.
double PlacementChooser::cyclesIfStored(const Producer &producer) {
  const Stage &stage = producer.alone.stages.front();
  const std::map<std::string, Array> &arrays = producer.program.arrays;
  const double bytes = bytesOf(arrays.at(stage.array));
  const bool isMap = !producer.alone.along;
  const bool widens = isMap && bytes > static_cast<double>(machine_.level2Bytes) &&
                      std::ranges::all_of(loadsOf(producer.alone),
                                          [&](Expr access) { return 2 * bytesOf(arrays.at(access.name())) <= bytes; });
  const bool isOversized = oversized_.contains(stage.array);
  const double copies = isOversized || widens ? 1 + static_cast<double>(producer.readers.size()) : 1;
  const double cycles =
      (copies * cyclesOf({producer.alone}, producer.program)) + cyclesOf(producer.readers, producer.program);
  // A map of an oversized array would have that stored too, and one that widens would undo what made its input small.
  constexpr double lastResort = 4;
  return cycles * (widens || (isOversized && isMap && readsAnyOf(stage.body, oversized_)) ? lastResort : 1);
}

/// A fold can take an oversized input in blocks only if it stays a step. In a chain of products one of the two is
/// stored, and it is this one if it is much the smaller, or if its reader would have to take another axis whole.
bool PlacementChooser::mustHost(const Producer &producer) const {
  const Step &alone = producer.alone;
  std::vector<Expr> inputs = loadsOf(alone);
  std::erase_if(inputs, [&](Expr access) {
    return !alone.along || !oversized_.contains(access.name()) || !access.uses(alone.along->index);
  });
  const std::string &name = alone.stages.front().array;
  const auto hasMoreAxes = [&](const Step &reader) {
    return !reader.asWritten && std::ranges::any_of(loadsOf(reader), [&](Expr access) {
      return access.name() == name && !usesEveryIndex(access, commonRanges(reader));
    });
  };
  const auto isMuchLarger = [&](Expr access) {
    return bytesOf(producer.program.arrays.at(access.name())) >=
           shorterAxis * bytesOf(producer.program.arrays.at(name));
  };
  return std::ranges::any_of(inputs, isMuchLarger) ||
         (inputs.size() == 1 && std::ranges::any_of(producer.readers, hasMoreAxes));
}

Placement PlacementChooser::cheapest(const Producer &producer) {
  const Stage &stage = producer.alone.stages.front();
  const std::vector<Step> &readers = producer.readers;
  // Readers that go through it in step can share its nest, where it is neither stored nor computed twice.
  const bool isInPlace =
      std::ranges::all_of(readers, [&](const Step &reader) { return readsInPlace(reader, stage.array); });
  if (mustHost(producer) ||
      (isInPlace && !producer.alone.along && readers.size() > 1 && !oversized_.contains(stage.array))) {
    return Placement::Root;
  }
  const bool isReadOnce =
      readers.size() == 1 && std::ranges::count(loadsOf(readers.front()), stage.array, &Expr::name) == 1;
  Placement best = Placement::Root;
  std::optional<double> least;
  for (const Placement placement : {Placement::Regions, Placement::Inline, Placement::Blocks}) {
    // A formula that is copied to each of its neighbours would grow with every stage before it.
    const bool isRuledOut =
        placement == Placement::Regions ? isForGpu_ || isInPlace : best == Placement::Regions && !isReadOnce;
    const Hosts hosts = isRuledOut ? Hosts("") : producer.hostsWith(placement);
    const auto *steps = std::get_if<std::vector<Step>>(&hosts);
    if (steps == nullptr || (placement == Placement::Regions && !hasHalo(steps->front()))) {
      continue;
    }
    // Nothing is lost if no element is computed twice. A fold's lifting can keep a cheap operand for each block, and on
    // a GPU a launch costs more than any.
    if (placement == Placement::Inline && isReadOnce &&
        (isInPlace || (!isCostly(stage.body) && (isForGpu_ || isOperandOf(readers.front(), stage.array))))) {
      return placement;
    }
    // The model counts on few threads, and would not see what a map costs that leaves its reader fewer tasks.
    const auto outerAxes = [&](const Step &step) { return outerRangesOf(step, producer.program.facts).size(); };
    if (!producer.alone.along && !oversized_.contains(stage.array) &&
        !std::ranges::equal(*steps, readers, {}, outerAxes, outerAxes)) {
      continue;
    }
    // The model is no sharper than a tenth, and within that the smaller workspace wins.
    const bool savesMuch = placement == Placement::Regions || producer.alone.along;
    const double cycles = cyclesOf(*steps, producer.program) / (savesMuch ? 1.1 : 1);
    least = least ? least : cyclesIfStored(producer);
    if (cycles < *least) {
      least = cycles;
      best = placement;
    }
  }
  return best;
}

} // namespace moa
