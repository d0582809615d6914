#include "compiler/schedule/cheapest.h"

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

/// A caller may find its arrays in cache, so the arithmetic counts again. Packing takes room, so it must gain.
double rankOf(const Lifting &lifting, const CostModel &model) {
  const Cost cost = model.predict(lifting);
  return (cost.cycles + (cost.arithmetic / 2)) * (lifting.packs() ? 1.05 : 1);
}

/// Which proposal is cheapest once they are refined, and what became of it.
std::pair<std::size_t, Lifting> cheapestLifting(const NestView &view, const CostModel &model,
                                                const std::vector<Lifting> &proposals) {
  std::vector<std::pair<std::size_t, Lifting>> all;
  all.reserve(proposals.size());
  for (const Lifting &proposal : proposals) {
    all.emplace_back(all.size(), refined(view, model, proposal));
  }
  return cheapestOf(all, [&](const auto &one) { return rankOf(one.second, model); });
}

double cyclesWhereShort(const Lifting &lifting, Expr axis, std::int64_t extent, const CostModel &model) {
  return rankOf(lifting, model.assuming(axis, static_cast<double>(extent)));
}

/// The extents of `axis` at which `usual` is faster than `other`.
Guard guardFor(Expr axis, const Lifting &usual, const Lifting &other, const NestView &view, const CostModel &model) {
  Guard guard{axis.name(), {}};
  const std::int64_t longest = 2 * view.lanesFor(Type::F32) + 8;
  for (std::int64_t extent = 1; extent <= longest; ++extent) {
    if (extent < longest &&
        cyclesWhereShort(usual, axis, extent, model) > cyclesWhereShort(other, axis, extent, model)) {
      continue;
    }
    if (guard.intervals.empty() || guard.intervals.back().second != extent - 1) {
      guard.intervals.emplace_back(extent, extent);
    }
    guard.intervals.back().second = extent < longest ? extent : Guard::unbounded;
  }
  return guard;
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

} // namespace moa
