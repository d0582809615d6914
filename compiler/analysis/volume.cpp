// Closed formulas for the number of elements in regions.

#include "compiler/analysis/regions.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"

#include <numeric>
#include <set>

namespace moa::analysis {
namespace {

/// Inclusion and exclusion takes time that is exponential in this.
constexpr std::size_t mostBoxes = 10;

/// Both ends are included.
struct Side {
  Expr first;
  Expr last;
};

using Box = std::vector<Side>;

/// `(i + k) mod n` over n values of i.
std::optional<Side> fullTurn(Side side, const Range &range, const Facts &outer) {
  if (side.first != side.last || side.first.op() != Op::Modulo) {
    return std::nullopt;
  }
  const auto linear = linearIn(side.first[0], range.index);
  const bool turns = linear && (isConstant(linear->slope, 1) || isConstant(linear->slope, -1)) &&
                     !side.first[1].uses(range.index) &&
                     outer.proves(lessEqual(side.first[1], range.end - range.begin));
  return turns ? std::optional(Side{.first = indexConstant(0), .last = side.first[1] - 1}) : std::nullopt;
}

/// The union of `side` over the range, if it moves one way and leaves no gap.
std::optional<Side> sweptSide(Side side, const Range &range, const Facts &outer) {
  const auto at = [&](Expr end, Expr index) { return outer.simplify(substitute(end, {{range.index, index}})); };
  const Facts inside = outer.within(range.index, range.begin, range.end - 1);
  const Side next{.first = substitute(side.first, {{range.index, range.index + 1}}),
                  .last = substitute(side.last, {{range.index, range.index + 1}})};
  const auto leadsTo = [&](Side low, Side high) {
    return inside.proves(lessEqual(low.first, high.first)) && inside.proves(lessEqual(low.last, high.last)) &&
           inside.proves(lessEqual(high.first, low.last + 1));
  };
  if (leadsTo(side, next)) {
    return Side{.first = at(side.first, range.begin), .last = at(side.last, range.end - 1)};
  }
  if (leadsTo(next, side)) {
    return Side{.first = at(side.first, range.end - 1), .last = at(side.last, range.begin)};
  }
  return fullTurn(side, range, outer);
}

std::optional<Box> boxOf(const Region &region, const Facts &facts) {
  Box box = mapped(region.indices, [](Expr index) { return Side{index, index}; });
  for (std::size_t position = region.ranges.size(); position-- > 0;) {
    const Facts outer = factsWithin(facts, std::span(region.ranges).first(position));
    Range range = region.ranges[position];
    if (readsMemory(range.end) && !readsMemory(range.begin)) {
      range.end = outer.upperBoundInSizes(range.end).value_or(range.end);
    }
    const auto moves = [&](Side side) { return side.first.uses(range.index) || side.last.uses(range.index); };
    if (const auto side = std::ranges::find_if(box, moves); side != box.end()) {
      const auto swept = std::ranges::count_if(box, moves) == 1 ? sweptSide(*side, range, outer) : std::nullopt;
      if (!swept) {
        return std::nullopt;
      }
      *side = *swept;
    }
  }
  const auto isNonEmptiness = [](Expr condition) { return condition.op() == Op::Less && isConstant(condition[0], 0); };
  return std::ranges::all_of(region.conditions, isNonEmptiness) ? std::optional(box) : std::nullopt;
}

bool contains(const Box &outer, const Box &inner, const Facts &facts) {
  return std::ranges::equal(outer, inner, [&](Side large, Side small) {
    return facts.proves(lessEqual(large.first, small.first)) && facts.proves(lessEqual(small.last, large.last));
  });
}

std::vector<Box> largestOf(const std::vector<Box> &boxes, const Facts &facts) {
  std::vector<Box> largest;
  for (const Box &box : boxes) {
    if (std::ranges::none_of(largest, [&](const Box &kept) { return contains(kept, box, facts); })) {
      std::erase_if(largest, [&](const Box &kept) { return contains(box, kept, facts); });
      largest.push_back(box);
    }
  }
  return largest;
}

Expr volumeOfBox(const Box &box, const Facts &facts) {
  return productOf(
      mapped(box, [&](Side side) { return facts.simplify(maximum(side.last - side.first + 1, indexConstant(0))); }));
}

Expr volumeOfUnion(const std::vector<Box> &boxes, const Facts &facts) {
  Expr volume = indexConstant(0);
  for (std::size_t position = 0; position < boxes.size(); ++position) {
    std::vector<Box> overlaps(boxes.begin(), boxes.begin() + static_cast<std::ptrdiff_t>(position));
    for (Box &overlap : overlaps) {
      std::ranges::transform(overlap, boxes[position], overlap.begin(), [&](Side left, Side right) {
        return Side{.first = facts.simplify(maximum(left.first, right.first)),
                    .last = facts.simplify(minimum(left.last, right.last))};
      });
    }
    volume = volume + volumeOfBox(boxes[position], facts) - volumeOfUnion(largestOf(overlaps, facts), facts);
  }
  return volume;
}

/// Whether no other axis moves with an index that this one uses.
bool isIndependent(std::size_t axis, const Region &region) {
  return std::ranges::none_of(region.ranges, [&](const Range &range) {
    const auto moves = [&](Expr index) { return index.uses(range.index); };
    return moves(region.indices[axis]) && std::ranges::count_if(region.indices, moves) > 1;
  });
}

Expr pointsUnder(const std::vector<Expr> &indices, const std::vector<Range> &ranges, Facts facts) {
  Expr points = indexConstant(1);
  for (const Range &range : ranges) {
    if (std::ranges::any_of(indices, [&](Expr index) { return index.uses(range.index); })) {
      points = points * facts.upperBoundInSizes(range.end - range.begin).value_or(range.end - range.begin);
    }
    facts = facts.within(range.index, range.begin, range.end);
  }
  return points;
}

std::optional<Expr> ifClosed(Expr formula) {
  const bool usesIndex =
      std::ranges::any_of(formula.freeVariables(), [](Expr variable) { return variable.serial() != 0; });
  return readsMemory(formula) || usesIndex ? std::nullopt : std::optional(formula);
}

} // namespace

std::optional<Expr> volumeOf(const std::vector<Region> &regions, const Facts &facts) {
  std::vector<Box> boxes;
  for (const Region &region : regions) {
    const std::optional<Box> box = boxOf(region, facts);
    if (!box) {
      return std::nullopt;
    }
    boxes.push_back(*box);
  }
  boxes = largestOf(boxes, facts);
  return boxes.size() <= mostBoxes ? ifClosed(facts.simplify(volumeOfUnion(boxes, facts))) : std::nullopt;
}

std::optional<Expr> scatteredVolumeOf(const std::vector<Region> &regions, const std::vector<Expr> &shape,
                                      const Facts &facts) {
  std::set<Expr, ExprOrder> volumes;
  for (const Region &region : regions) {
    Expr dense = indexConstant(1);
    Expr room = indexConstant(1);
    std::vector<Expr> scattered;
    for (std::size_t axis = 0; axis < shape.size(); ++axis) {
      const auto length = isIndependent(axis, region)
                              ? volumeOf({{.indices = {region.indices[axis]}, .ranges = region.ranges}}, facts)
                              : std::nullopt;
      if (length) {
        dense = dense * *length;
      } else {
        room = room * shape[axis];
        scattered.push_back(region.indices[axis]);
      }
    }
    volumes.insert(dense * minimum(pointsUnder(scattered, region.ranges, facts), room));
  }
  return ifClosed(facts.simplify(std::accumulate(volumes.begin(), volumes.end(), indexConstant(0))));
}

} // namespace moa::analysis
