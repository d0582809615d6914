#include "compiler/schedule/cheapest.h"

#include "compiler/schedule/proposals.h"
#include "compiler/support/mapped.h"
#include "compiler/symbolic/traits.h"

#include <cmath>

namespace moa {
namespace {

/// The first of the candidates that cost least.
template <typename Candidate> Candidate cheapestOf(const std::vector<Candidate> &candidates, const auto &cyclesOf) {
  std::vector<double> cycles(candidates.size());
  if (candidates.size() > 1) {
    std::ranges::transform(candidates, cycles.begin(), cyclesOf);
  }
  return candidates[static_cast<std::size_t>(std::ranges::min_element(cycles) - cycles.begin())];
}

/// The proposal with its tilings, and with each operand kept or not as is cheaper.
Lifting refined(const NestView &view, const CostModel &model, Lifting proposal) {
  Lifting best = withCheapestTilings(view, model, proposal);
  for (const Sweep &sweep : view.sweeps) {
    const Expr operand = sweep.stage.body;
    const auto kept = std::ranges::find(proposal.kept, sweep.name, &Kept::operand);
    const bool isMereCopy =
        operationCount(operand) == 0 &&
        std::ranges::none_of(collect(operand, Op::Load), [&](Expr access) { return isNarrow(access, view.program); });
    if (sweep.kind != Sweep::Operand || (kept == proposal.kept.end() ? isMereCopy : kept->isPacked)) {
      continue;
    }
    Lifting other = proposal;
    if (std::erase_if(other.kept, [&](const Kept &one) { return one.operand == sweep.name; }) == 0) {
      other.kept.push_back({sweep.name});
    }
    if (Lifting tiled = withCheapestTilings(view, model, other);
        model.predict(tiled).cycles < model.predict(best).cycles) {
      best = std::move(tiled);
      proposal = std::move(other);
    }
  }
  return best;
}

/// Which proposal is cheapest once they are refined, and what became of it.
std::pair<std::size_t, Lifting> cheapestLifting(const NestView &view, const CostModel &model,
                                                const std::vector<Lifting> &proposals) {
  std::vector<std::pair<std::size_t, Lifting>> all;
  all.reserve(proposals.size());
  for (const Lifting &proposal : proposals) {
    all.emplace_back(all.size(), refined(view, model, proposal));
  }
  return cheapestOf(all, [&](const auto &one) { return model.predict(one.second).cycles; });
}

/// Where one axis is short, the arrays may well lie in cache, so the arithmetic counts again.
double cyclesWhereShort(const Lifting &lifting, Expr axis, std::int64_t extent, const CostModel &model) {
  const Cost cost = model.assuming(axis, static_cast<double>(extent)).predict(lifting);
  return cost.cycles + (cost.arithmetic / 2);
}

/// The extents of `axis` at which `usual` is faster than `other`.
Guard guardFor(Expr axis, const Lifting &usual, const Lifting &other, const NestView &view, const CostModel &model) {
  Guard guard{axis.name(), {}};
  const std::int64_t longest = 2 * view.lanesFor(Type::F32) + 8;
  for (std::int64_t extent = 1; extent <= longest; ++extent) {
    if (extent < longest &&
        cyclesWhereShort(usual, axis, extent, model) > 0.95 * cyclesWhereShort(other, axis, extent, model)) {
      continue;
    }
    if (guard.intervals.empty() || guard.intervals.back().second != extent - 1) {
      guard.intervals.emplace_back(extent, extent);
    }
    guard.intervals.back().second = extent < longest ? extent : Guard::unbounded;
  }
  return guard;
}

/// Whether the step reads the array only at its own indices.
bool readsInPlace(const Step &reader, const std::string &array) {
  return reader.locals.empty() && reader.regions.empty() && std::ranges::all_of(loadsOf(reader), [&](Expr access) {
           const auto isOwn = [&](const Stage &stage) {
             return std::ranges::equal(access.operands(), indicesOf(scopeOf(stage.ranges, reader.along)));
           };
           return access.name() != array || std::ranges::any_of(reader.stages, isOwn);
         });
}

/// Without one, fusing the reader to the stage does the same with less.
bool hasHalo(const Step &host) {
  return std::ranges::any_of(host.regions.front().reach, [](const Reach &reach) {
    return reach.axis && (reach.low != 0 || reach.high != 0 || reach.slope > 1 || reach.wraps);
  });
}

} // namespace

Lifting withCheapestTilings(const NestView &view, const CostModel &model, Lifting lifting) {
  for (const Sweep &sweep : view.sweeps) {
    if (sweep.kind != Sweep::Operand && !sweep.name.empty() && lifting.tilingOf(sweep.name) == nullptr) {
      lifting.tilings.push_back(cheapestOf(proposeTilings(view, sweep, lifting), [&](const Tiling &tiling) {
        return model.cyclesOf(sweep, tiling, lifting);
      }));
    }
  }
  return lifting;
}

std::vector<Lifting> cheapestLiftings(const NestView &view, const CostModel &model) {
  std::vector<Lifting> proposals = proposeLiftings(view);
  const auto [place, usual] = cheapestLifting(view, model, proposals);
  proposals.erase(proposals.begin() + static_cast<std::ptrdiff_t>(place));
  // A second lifting doubles the code, so it must gain much, and the nest must not be long already.
  constexpr double leastGain = 1.2;
  constexpr double shortExtent = 4;
  const auto isInnerSum = [](const Sweep &sweep) { return sweep.kind == Sweep::Local && sweep.along; };
  if (proposals.empty() || !view.nest.steps.front().along || std::ranges::count_if(view.sweeps, isInnerSum) > 1) {
    return {usual};
  }
  std::vector<Expr> open;
  std::vector<Lifting> others;
  for (const Range &range : view.nest.outer) {
    if (!model.isKnown(range.index) && usual.factorOf(Level::Thread, range.index.name()) > 1) {
      open.push_back(range.index);
      others.push_back(cheapestLifting(view, model.assuming(range.index, shortExtent), proposals).second);
    }
  }
  const auto shareOfTime = [&](const Lifting &other) {
    double product = 1;
    for (const Expr axis : open) {
      product *= std::min(cyclesWhereShort(other, axis, 2, model) / cyclesWhereShort(usual, axis, 2, model), 1.0);
    }
    return product;
  };
  if (others.empty() || shareOfTime(cheapestOf(others, shareOfTime)) * leastGain > 1) {
    return {usual};
  }
  std::vector liftings = {usual, cheapestOf(others, shareOfTime)};
  for (const Expr axis : open) {
    if (Guard guard = guardFor(axis, usual, liftings.back(), view, model);
        guard.intervals.size() > 1 || guard.intervals.front().first > 1) {
      liftings.front().guards.push_back(std::move(guard));
    }
  }
  return liftings;
}

PlacementChooser::PlacementChooser(const Program &program, const Machine &machine, const AssumedSizes &sizes,
                                   bool isForGpu)
    : machine_(machine), sizes_(sizes), isForGpu_(isForGpu), oversized_(outerProducts(program)) {
  const auto bytesOf = [&](const Array &array) {
    double bytes = byteSize(array.type);
    for (const Expr extent : array.shape) {
      bytes *= valueAt(extent, sizes).value_or(usualExtent);
    }
    return bytes;
  };
  // The axis that a product sums over may be this much shorter than those that it keeps.
  constexpr double shorter = 16;
  auto allowed = static_cast<double>(machine.level2Bytes);
  for (const auto &[name, array] : program.arrays) {
    allowed = std::max(allowed, array.isParameter ? bytesOf(array) / shorter : 0);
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

Placement PlacementChooser::cheapest(const Producer &producer) {
  const Step &alone = producer.alone;
  const std::string &name = alone.stages.front().array;
  // A fold that could take an oversized stage in blocks must stay a step to do so.
  const bool mustHost = alone.along && std::ranges::any_of(loadsOf(alone), [&](Expr access) {
                          return oversized_.contains(access.name()) && access.uses(alone.along->index);
                        });
  // Readers that go through it in step can share its nest, where it is neither stored nor computed twice.
  const bool isInPlace =
      std::ranges::all_of(producer.readers, [&](const Step &reader) { return readsInPlace(reader, name); });
  if (mustHost || (isInPlace && !alone.along && producer.readers.size() > 1 && !oversized_.contains(name))) {
    return Placement::Root;
  }
  const bool isReadOnce =
      producer.readers.size() == 1 && std::ranges::count(loadsOf(producer.readers.front()), name, &Expr::name) == 1;
  Placement best = Placement::Root;
  double least = -1;
  for (const Placement placement : {Placement::Regions, Placement::Inline, Placement::Blocks}) {
    // A formula that is copied to each of its neighbours would grow with every stage before it.
    if (best == Placement::Regions && placement == Placement::Inline && !isReadOnce) {
      continue;
    }
    const Hosts hosts =
        placement == Placement::Regions && (isForGpu_ || isInPlace) ? Hosts("") : producer.hostsWith(placement);
    const auto *steps = std::get_if<std::vector<Step>>(&hosts);
    if (steps == nullptr || (placement == Placement::Regions && !hasHalo(steps->front()))) {
      continue;
    }
    // Nothing is lost if no element is computed twice, and on a GPU a launch costs more than any cheap formula.
    if (placement == Placement::Inline && isReadOnce &&
        (isInPlace || (isForGpu_ && !isCostly(alone.stages.front().body)))) {
      return placement;
    }
    if (least < 0) {
      // Workspace is not free: an oversized array costs as much as computing it again for each reader. The model
      // is no sharper than a tenth, and within that the smaller workspace wins.
      const double copies = oversized_.contains(name) ? 1 + static_cast<double>(producer.readers.size()) : 1;
      least = (copies * cyclesOf({alone}, producer.program)) + cyclesOf(producer.readers, producer.program);
      least *= alone.along ? 1.1 : 1;
      // A map of such an array would have that stored too, whatever it cost to make.
      constexpr double pinning = 4;
      least *= copies > 1 && !alone.along && readsAnyOf(alone.stages.front().body, oversized_) ? pinning : 1;
    }
    if (const double cycles = cyclesOf(*steps, producer.program); cycles < least) {
      least = cycles;
      best = placement;
    }
  }
  return best;
}

} // namespace moa
