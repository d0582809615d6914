#include "compiler/schedule/placement.h"

#include "compiler/schedule/nests.h"
#include "compiler/schedule/placement.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"

namespace moa {
namespace {

/// Larger slopes and offsets would make a region's block too large to count.
constexpr std::int64_t farthestReach = 4096;

bool usesNoIndex(Expr value) {
  return !readsMemory(value) && std::ranges::all_of(value.freeVariables(), [](Expr one) { return one.serial() == 0; });
}

Expr withoutClamps(Expr index) {
  const bool clamps =
      (index.op() == Op::Min || index.op() == Op::Max) && usesNoIndex(index[0]) != usesNoIndex(index[1]);
  return clamps ? withoutClamps(index[usesNoIndex(index[0]) ? 1 : 0]) : index;
}

/// The formulas of one stage of the host, as they read the producer.
class Reader {
public:
  /// `reaches` gives those of `scope` that follow an axis of the host. The others are inner loops.
  Reader(std::vector<Range> scope, ExprMap<Reach> reaches) : scope_(std::move(scope)), reaches_(std::move(reaches)) {}

  /// What `index` reads of an axis of `extent`, and where the region keeps that. `there` holds where the value is
  /// used, and `everywhere` wherever it may be computed.
  [[nodiscard]] std::pair<Reach, Expr> locate(Expr index, Expr extent, const Facts &there,
                                              const Facts &everywhere) const {
    const bool wraps =
        index.op() == Op::Modulo && index[1] == extent && everywhere.proves(less(indexConstant(0), extent));
    const Expr core = wraps ? index[0] : withoutClamps(index);
    const auto tied = std::ranges::find_if(
        scope_, [&](const Range &range) { return core.uses(range.index) && reaches_.contains(range.index); });
    const std::optional<Linear> linear = tied == scope_.end() ? std::nullopt : linearIn(core, tied->index);
    if (!linear || !isConstant(linear->slope) || linear->slope.integer() < 1) {
      return {{}, index};
    }
    const Reach own = reaches_.at(tied->index);
    Expr low = cornerOf(linear->rest, false);
    Expr high = cornerOf(linear->rest, true);
    // Lanes that are not selected may read any element of the block, so a clamp that only served them can go.
    const bool isExact = wraps || core == index || there.proves(equal(index, core));
    if (!isExact) {
      low = minimum(low, indexConstant(0));
      high = maximum(high, indexConstant(0));
    }
    const auto isNear = [](Expr number) { return isConstant(number) && std::abs(number.integer()) <= farthestReach; };
    const Expr centre = linear->slope * tied->index;
    if (!isNear(linear->slope) || !isNear(linear->slope * own.slope) || !isNear(linear->slope * own.low + low) ||
        !isNear(linear->slope * own.high + high) ||
        (own.wraps && (!isExact || !isConstant(linear->slope, 1) || tied->end != extent)) ||
        (!isExact && !everywhere.proves(both(lessEqual(centre + low, index), lessEqual(index, centre + high))))) {
      return {{}, index};
    }
    const std::int64_t slope = linear->slope.integer();
    return {{own.axis, slope * own.slope, (slope * own.low) + low.integer(), (slope * own.high) + high.integer(),
             wraps || own.wraps},
            isExact ? core : index};
  }

private:
  /// `offset` with each inner loop at the end that makes it largest, or smallest.
  [[nodiscard]] Expr cornerOf(Expr offset, bool largest) const {
    for (const Range &range : scope_) {
      const std::optional<Linear> linear = linearIn(offset, range.index);
      if (linear && isConstant(linear->slope) && !reaches_.contains(range.index)) {
        offset =
            substitute(offset, {{range.index, (linear->slope.integer() > 0) == largest ? range.end - 1 : range.begin}});
      }
    }
    return offset;
  }

  std::vector<Range> scope_;
  ExprMap<Reach> reaches_;
};

/// `value` with `change` applied to each load of `array`, given the conditions that select it.
Expr withLoadsChanged(Expr value, const std::string &array, const Facts &facts,
                      const std::function<Expr(Expr, const Facts &)> &change) {
  Substitution changed;
  visit(value, [&](Expr node) {
    if (node.op() == Op::Load && node.name() == array) {
      changed.emplace(node, change(node, facts));
    } else if (node.op() == Op::Select && readsAnyOf(node, {array})) {
      const Expr condition = readsMemory(node[0]) ? Expr() : node[0];
      changed.emplace(
          node,
          select(withLoadsChanged(node[0], array, facts, change),
                 withLoadsChanged(node[1], array, condition ? facts.assuming(condition) : facts, change),
                 withLoadsChanged(node[2], array, condition ? facts.assuming(negation(condition)) : facts, change)));
    }
    return readsMemory(node) && !changed.contains(node);
  });
  return substitute(value, changed);
}

/// The length of all the paths through the selections of `value`, which `withLoadsChanged` follows, up to `most`.
int pathsThrough(Expr value, int most) {
  int paths = 1;
  visit(value, [&](Expr node) {
    for (const Expr operand : node.op() == Op::Select ? node.operands() : std::span<const Expr>()) {
      paths += paths < most ? pathsThrough(operand, most - paths) : 0;
    }
    return node.op() != Op::Select && readsMemory(node);
  });
  return paths;
}

Reach joined(const Reach &left, const Reach &right) {
  return left.axis != right.axis || left.slope != right.slope
             ? Reach()
             : Reach{left.axis, left.slope, std::min(left.low, right.low), std::max(left.high, right.high),
                     left.wraps || right.wraps};
}

Reader readerFor(const Stage &reading, const std::optional<Range> &along, const Step &host, const Facts &facts) {
  ExprMap<Reach> reaches;
  const auto region = std::ranges::find(host.regions, reading.array, &Local::value);
  if (region == host.regions.end()) {
    for (const Range &range : outerRangesOf(host, facts)) {
      reaches.emplace(range.index, Reach{range.index});
    }
    return {host.along ? allRangesOf(host) : reading.ranges, reaches};
  }
  for (std::size_t axis = 0; axis < region->reach.size(); ++axis) {
    if (region->reach[axis].axis) {
      reaches.emplace(reading.indices[axis], region->reach[axis]);
    }
  }
  return {scopeOf(reading.ranges, along), reaches};
}

/// Widens the region to all that the host reads of it. Returns why that cannot be done, if it cannot.
std::string followLoads(Step &host, Local &region, bool moves, const Program &program) {
  constexpr int mostPaths = 256;
  const Stage &stage = region.stage;
  const auto readsIt = [&](Expr value) { return readsAnyOf(value, {stage.array}); };
  std::string refusal;
  forEachStage(host, [&](Stage &reading, const std::optional<Range> &along) {
    if (!readsIt(reading.body) || pathsThrough(reading.body, mostPaths) >= mostPaths) {
      refusal = readsIt(reading.body) ? "its reader selects among too many cases" : refusal;
      return;
    }
    const Reader reader = readerFor(reading, along, host, program.facts);
    const Facts everywhere = factsWithin(program.facts, scopeOf(reading.ranges, along));
    reading.body = withLoadsChanged(reading.body, stage.array, everywhere, [&](Expr access, const Facts &there) {
      std::vector<Expr> indices(access.operands().begin(), access.operands().end());
      if (!moves && (needsItsGuard(access, host, everywhere, program) || std::ranges::any_of(indices, readsIt))) {
        refusal = "it may be empty where it is read, or is read at its own elements";
      }
      for (std::size_t axis = 0; axis < indices.size(); ++axis) {
        const auto [reach, kept] = reader.locate(indices[axis], stage.ranges[axis].end, there, everywhere);
        region.reach.resize(std::max(region.reach.size(), axis + 1), reach);
        region.reach[axis] = joined(region.reach[axis], reach);
        indices[axis] = moves && region.reach[axis].axis ? kept : indices[axis];
      }
      return withOperands(access, indices);
    });
  });
  return refusal;
}

} // namespace

std::variant<Step, std::string> withRegion(const Step &producer, Step host, Program &program) {
  constexpr std::size_t mostRegions = 16;
  const Stage &stage = producer.stages.front();
  const std::vector<Range> all = scopeOf(stage.ranges, producer.along);
  if (isRepaired(host) || host.regions.size() >= mostRegions || std::ranges::any_of(all, [&](const Range &range) {
        return !isRectangular(range, all) || !isInSizes(range.end);
      })) {
    return "its axes must be plain sizes, and its reader a map or a plain fold with few other regions";
  }
  Local region{stage, producer.along, stage.array, true};
  // The first round finds the reach of each axis, and the second moves the loads along the axes that have one.
  std::string refusal = followLoads(host, region, false, program);
  if (refusal.empty()) {
    followLoads(host, region, true, program);
  }
  std::set<Expr, ExprOrder> followed;
  double halo = 1;
  for (const Reach &reach : region.reach) {
    halo *= static_cast<double>(reach.slope + reach.high - reach.low);
    refusal =
        !reach.axis || followed.insert(reach.axis).second ? refusal : "two of its axes follow one of its reader's";
  }
  refusal = halo <= 4 * farthestReach ? refusal : "its reader reaches too far around each element";
  if (followed.empty() || !refusal.empty()) {
    return refusal.empty() ? "it is not read at constant distances from an axis of its reader" : refusal;
  }
  refreshVariables(region.stage, region.along);
  host.regions.insert(host.regions.begin(), std::move(region));
  return host;
}

bool sharesOutItsRegions(const Step &step, const Facts &facts) {
  return std::ranges::all_of(step.regions, [&](const Local &region) {
    const std::vector<Range> outer = outerRangesOf(step, facts);
    return std::ranges::all_of(
        region.reach, [&](const Reach &reach) { return !reach.axis || findRange(outer, reach.axis) != nullptr; });
  });
}

Expr unwrappedBodyOf(const Local &region, const Step &host) {
  Substitution wrapped;
  for (std::size_t axis = 0; axis < region.reach.size(); ++axis) {
    const Range &range = region.stage.ranges[axis];
    if (!region.reach[axis].wraps) {
      continue;
    }
    wrapped.emplace(range.index, modulo(range.index, range.end));
    for (const Expr remainder : collect(region.stage.body, Op::Modulo)) {
      const std::optional<Linear> linear =
          remainder[1] == range.end ? linearIn(remainder[0], range.index) : std::nullopt;
      if (linear && isConstant(linear->slope) && isConstant(linear->rest)) {
        wrapped.emplace(remainder, remainder);
      }
    }
  }
  // The other regions are kept unwrapped too, along the axes that follow the host's.
  Substitution loads;
  for (const Expr access : collect(region.stage.body, Op::Load)) {
    const auto other = std::ranges::find(host.regions, access.name(), &Local::value);
    std::vector<Expr> indices(access.operands().begin(), access.operands().end());
    for (std::size_t axis = 0; other != host.regions.end() && axis < indices.size(); ++axis) {
      indices[axis] = other->reach[axis].axis ? indices[axis] : substitute(indices[axis], wrapped);
    }
    if (other != host.regions.end()) {
      loads.emplace(access, withOperands(access, indices));
    }
  }
  for (const auto &[access, moved] : loads) {
    wrapped.emplace(access, moved);
  }
  return substitute(region.stage.body, wrapped);
}

} // namespace moa
