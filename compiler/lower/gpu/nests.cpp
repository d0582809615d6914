#include "compiler/lower/gpu/nests.h"

#include "compiler/plan/storage.h"
#include "compiler/program/program.h"
#include "compiler/symbolic/traits.h"
#include "compiler/symbolic/walk.h"

#include <algorithm>

namespace moa::onf::gpu {
namespace {

/// The elements that each lane takes where one is little work, so that a gang's start-up is spread over several.
constexpr std::int64_t cheapElementsPerLane = 4;

/// A formula that holds every load of the nest and its store.
Expr accessesOf(const ElementNest &nest) { return intrinsic("accesses", Type::Index, 1, {nest.element, nest.body}); }

/// Lifts `lane` onto `<tiles, tile>`: the tiles and the other ranges go on the gangs, and one tile on the lanes.
void launchWithLanes(const Lifting &lifting, std::vector<Range> ranges, const std::optional<Range> &lane,
                     std::int64_t elementsPerLane, const Site &host, const EmitAt &emit) {
  if (!lane) {
    lifting.launch(ranges, host, emit);
    return;
  }
  ranges = without(std::move(ranges), lane->index);
  Range tile = *lane;
  const Expr size = indexConstant(elementsPerLane * lifting.machine().lanes);
  if (lifting.isKnownToHost(*lane) && !host.facts.proves(lessEqual(lane->end - lane->begin, size))) {
    const Expr number = freshVariable(lane->index.name() + "_tile");
    ranges.push_back({number, indexConstant(0), ceilDivide(lane->end - lane->begin, size)});
    tile.begin = lane->begin + number * size;
    tile.end = minimum(lane->end, tile.begin + size);
  }
  lifting.launch(ranges, host, [&](const Site &gang) {
    lifting.loop(tile, LoopKind::Lanes, gang, [&](const Site &inside) {
      emit({inside.block, gang.facts.within(lane->index, lane->begin, lane->end)});
    });
  });
}

Expr withLaneReductions(const Lifting &lifting, Expr formula, const Site &site);

/// The reductions under a guard run only if it holds.
Expr guardedOnLanes(const Lifting &lifting, Expr guard, const Site &site) {
  const Expr chosen = lifting.let("chosen", withLaneReductions(lifting, guard[2], site), site, true);
  If branch{.condition = lifting.value(guard[0], site)};
  const Site inside{&branch.then, site.facts.assuming(guard[0])};
  lifting.assign(chosen, withLaneReductions(lifting, guard[1], inside), inside);
  site.block->emplace_back(std::move(branch));
  return chosen;
}

Expr withLaneReductions(const Lifting &lifting, Expr formula, const Site &site) {
  Substitution totals;
  visit(formula, [&](Expr node) {
    if (node.op() == Op::Reduce) {
      totals[node] = lifting.isPinned(node, LoopKind::Serial)
                         ? node
                         : lifting.reduceOnLanes(node.reducer(), {node[0], indexConstant(0), node[1]}, node[2], site);
    } else if (isExtentGuard(node) && !outermostReductions(node[1]).empty()) {
      totals[node] = guardedOnLanes(lifting, node, site);
    }
    return !totals.contains(node);
  });
  return substitute(formula, totals);
}

void assignWithLaneReductions(const Lifting &lifting, const ElementNest &nest, const Site &site) {
  lifting.assign(nest.element, withLaneReductions(lifting, nest.body, site), site);
}

} // namespace

ElementNest nestOf(const Definition &definition, const Plan &layout) {
  const Type type = valueType(storedTypeOf(layout, definition.array));
  return {.element = load(definition.array, type, indicesOf(definition.ranges)),
          .ranges = definition.ranges,
          .body = definition.body};
}

Expr reduceOver(Op reducer, const Range &range, Expr term) {
  return reduce(reducer, range.index, range.end - range.begin,
                substitute(term, {{range.index, range.index + range.begin}}));
}

std::optional<Range> laneAxisOf(Lifting &lifting, const ElementNest &nest, bool mayReorder, const Facts &facts) {
  // On a tie the later candidate wins, and an axis of the result needs no reduction across lanes.
  std::vector<Range> candidates;
  for (const Expr reduction : mayReorder ? outermostReductions(nest.body) : std::vector<Expr>()) {
    const Range axis{reduction[0], indexConstant(0), reduction[1]};
    if (lifting.isPinned(reduction, LoopKind::Lanes)) {
      return axis;
    }
    if (!lifting.isPinned(reduction, LoopKind::Serial)) {
      candidates.push_back(axis);
    }
  }
  std::ranges::copy(innermostCandidates(nest.ranges), std::back_inserter(candidates));
  return candidates.empty() ? std::nullopt : std::optional(lifting.laneAxis(candidates, accessesOf(nest), facts));
}

void liftNest(Lifting &lifting, const ElementNest &nest, bool mayReorder, const Site &host) {
  const std::optional<Range> lane = laneAxisOf(lifting, nest, mayReorder, host.facts);
  if (lane && findRange(nest.ranges, lane->index) == nullptr) {
    lifting.launch(nest.ranges, host, [&](const Site &gang) { assignWithLaneReductions(lifting, nest, gang); });
    return;
  }
  launchWithLanes(lifting, nest.ranges, lane, outermostReductions(nest.body).empty() ? cheapElementsPerLane : 1, host,
                  [&](const Site &inside) { lifting.assign(nest.element, nest.body, inside); });
}

void liftNestInGang(Lifting &lifting, const ElementNest &nest, const Site &site) {
  const std::optional<Range> lane = laneAxisOf(lifting, nest, true, site.facts);
  if (!lane || findRange(nest.ranges, lane->index) == nullptr) {
    lifting.serially(nest.ranges, site, [&](const Site &inside) { assignWithLaneReductions(lifting, nest, inside); });
    return;
  }
  lifting.serially(without(nest.ranges, lane->index), site, [&](const Site &outside) {
    lifting.loop(*lane, LoopKind::Lanes, outside,
                 [&](const Site &inside) { lifting.assign(nest.element, nest.body, inside); });
  });
}

void liftScan(Lifting &lifting, const ElementNest &nest, const dnf::Scan &scan, const Site &host) {
  const Range along = nest.ranges.at(scan.axis);
  const std::vector<Range> candidates = without(innermostCandidates(nest.ranges), along.index);
  const std::optional<Range> lane =
      candidates.empty() ? std::nullopt : std::optional(lifting.laneAxis(candidates, accessesOf(nest), host.facts));
  launchWithLanes(lifting, without(nest.ranges, along.index), lane, 1, host, [&](const Site &site) {
    const Expr total = lifting.let("total", identityOf(scan.reducer, nest.body.type()), site, true);
    lifting.loop(along, LoopKind::Serial, site, [&](const Site &inside) {
      lifting.assign(total, binary(scan.reducer, total, nest.body), inside);
      lifting.assign(nest.element, total, inside);
    });
  });
}

} // namespace moa::onf::gpu
