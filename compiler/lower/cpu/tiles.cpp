#include "compiler/lower/cpu/tiles.h"

#include "compiler/lower/cpu/cascade.h"
#include "compiler/lower/cpu/vectorize.h"
#include "compiler/onf/intrinsics.h"
#include "compiler/onf/statements.h"
#include "compiler/program/wide_totals.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"

#include <fmt/core.h>
#include <numeric>

namespace moa::onf {
namespace {

/// A sweep whose ranges need no more cuts, as loops around register tiles.
class Tiler {
public:
  Tiler(const FlatSweep &sweep, const TileContext &context, const TileForm &form)
      : sweep_(sweep), context_(context), width_(form.width), folds_(form.folds), facts_(context.facts) {
    for (const Range &range : sweep.ranges) {
      if (range.index == form.column) {
        column_ = range;
      } else if (range.index == form.row) {
        row_ = range;
      } else {
        loops_.push_back(range);
      }
    }
    facts_ = factsWithin(facts_, loops_);
    if (column_ && !folds_ && form.mayOverrun && width_ > 1) {
      const Expr lanes = indexConstant(width_);
      column_->end = column_->begin + ceilDivide(column_->end - column_->begin, lanes) * lanes;
    }
    overruns_ = form.mayOverrunStore;
    overlaps_ = form.mayOverlap && width_ > 1;
  }

  Block run() const {
    if (!sweep_.along) {
      return insideLoops(loops_, mapTiles());
    }
    const bool runs = sweep_.tiling.runsAlong(*sweep_.along);
    context_.report.choices.insert(runs ? Choice::RunningTiles : folds_ ? Choice::FoldedTiles : Choice::BroadcastTiles);
    return insideLoops(loops_, runs ? runningTiles() : reductionTiles());
  }

private:
  Block over(const std::optional<Range> &range, int width, const std::vector<int> &sizes,
             const std::function<Block(const Tile &)> &body) const {
    return range ? cascade(*range, width, sizes, facts_, body) : body({1, 1, indexConstant(1)});
  }

  static Lanes lanesOf(const std::optional<Range> &range, const Tile &tile) {
    return {range ? range->index : Expr(), tile.width, tile.count};
  }

  Expr bodyOn(const Lanes &lanes) const {
    const Expr value = vectorize(sweep_.body, lanes);
    return sweep_.decays && value.op() == Op::Exp && value.lanes() > 1 ? intrinsics::decay(value[0]) : value;
  }

  Store store(Expr offset, Expr value, Expr count) const {
    return {sweep_.array, offset, value,
            value.lanes() == 1 ? Expr()
            : overruns_        ? indexConstant(value.lanes())
                               : count};
  }

  Block mapTiles() const {
    Block block = !sweep_.ahead.empty() && findRange(loops_, sweep_.ahead.front().streamIndex) != nullptr
                      ? prefetchRows(1)
                      : Block();
    const auto vector = [&](const Tile &tile) {
      Block inner;
      for (const Expr access : isConstant(tile.count, width_) ? sweep_.upcoming : std::vector<Expr>()) {
        inner.emplace_back(Prefetch{access.name(), access[0]});
      }
      inner.emplace_back(store(sweep_.offset, bodyOn(lanesOf(column_, tile)), tile.count));
      return inner;
    };
    if (!overlaps_) {
      append(block, over(column_, width_, {1}, vector));
      return block;
    }
    context_.report.choices.insert(Choice::OverlappingVectors);
    const auto [index, begin, end] = *column_;
    const Expr lanes = indexConstant(width_);
    Loop aligned{freshVariable(index.name()), floorDivide(begin, lanes) * lanes, end, width_,
                 vector({1, width_, lanes})};
    aligned.body.insert(aligned.body.begin(), Let{index, minimum(maximum(aligned.index, begin), end - lanes)});
    aligned.role = fmt::format("{} lanes, overlapping at the ends", width_);
    block.emplace_back(
        If{lessEqual(lanes, end - begin), {aligned}, {Loop{index, begin, end, 1, vector({1, 1, indexConstant(1)})}}});
    return block;
  }

  /// The term with each vector that several accumulators of the tile read held in a register.
  Expr sharedTerm(const Lanes &lanes, const Tile &rows, const Tile &columns) const {
    const Expr term = bodyOn(lanes);
    Substitution held;
    for (const Expr access : collect(term, Op::Load)) {
      const bool shared =
          (rows.units > 1 && !access.uses(row_->index)) || (columns.units > 1 && !access.uses(column_->index));
      if (shared && access.lanes() > 1 && isFloat(access.type()) && isConstant(access[1], access.lanes())) {
        held.emplace(access, intrinsics::hold(access));
      }
    }
    return substitute(term, held);
  }

  /// A few rows of the reduced axis at a time, each read from end to end. Their factors stay in registers.
  Block runningTiles() const {
    const Range &along = *sweep_.along;
    const std::vector<int> &shape = sweep_.tiling.line->shapes.front();
    return cascade(along, 1, {countAlong(along, shape)}, facts_, [&](const Tile &steps) {
      Block block = prefetchRows(steps.units);
      append(block, over(row_, 1, {steps.units == shape.front() ? countAlong(row_, shape) : 1}, [&](const Tile &rows) {
               return over(column_, width_, {countAlong(column_, shape)}, [&](const Tile &columns) {
                 const Lanes lanes = lanesOf(column_, columns);
                 const Expr term = sharedTerm(lanes, rows, columns);
                 // The rows are added to one another first, so that the large sum is rounded once for them all.
                 Expr sum = term;
                 for (int step = 1; step < steps.units; ++step) {
                   sum = accumulated(sweep_.reducer, sum, substitute(term, {{along.index, along.index + step}}));
                 }
                 sum = accumulated(sweep_.reducer, vectorize(sweep_.carried, lanes), sum);
                 Block stores;
                 for (const Substitution &place : placesIn(rows, columns)) {
                   stores.emplace_back(store(substitute(sweep_.offset, place), substitute(sum, place), lanes.count));
                 }
                 return stores;
               });
             }));
      return block;
    });
  }

  /// The registers that a tile of this shape has along the axis.
  int countAlong(const std::optional<Range> &axis, const std::vector<int> &shape) const {
    const std::vector<Expr> &axes = sweep_.tiling.axes;
    const auto place = static_cast<std::size_t>(std::ranges::find(axes, axis ? axis->index : Expr()) - axes.begin());
    return place < shape.size() ? shape[place] : 1;
  }

  using Shapes = std::vector<std::vector<int>>;

  /// Covers the axis with the counts that `shapes` have along it. A tile of another count, at the end of the axis,
  /// goes on as the shapes of the next larger one do.
  Block overShapes(const std::optional<Range> &axis, const Shapes &shapes,
                   const std::function<Block(const Tile &, const Shapes &)> &body) const {
    std::vector<int> counts;
    for (const std::vector<int> &shape : shapes) {
      if (counts.empty() || (countAlong(axis, shape) > 1 && countAlong(axis, shape) < counts.back())) {
        counts.push_back(countAlong(axis, shape));
      }
    }
    const bool holdsLanes = axis && column_ && axis->index == column_->index && !folds_;
    return over(axis, holdsLanes ? width_ : 1, counts, [&](const Tile &part) {
      int nearest = counts.front();
      for (const std::vector<int> &shape : shapes) {
        nearest = countAlong(axis, shape) >= part.units ? std::min(nearest, countAlong(axis, shape)) : nearest;
      }
      Shapes matching = shapes;
      std::erase_if(matching, [&](const std::vector<int> &shape) { return countAlong(axis, shape) != nearest; });
      return body(part, matching);
    });
  }

  Block reductionTiles() const {
    const std::vector<Expr> &axes = sweep_.tiling.axes;
    const Shapes all = axes.empty() ? Shapes{{}} : sweep_.tiling.line->shapes;
    const bool columnsFirst = column_ && !axes.empty() && axes.front() == column_->index;
    return overShapes(columnsFirst ? column_ : row_, all, [&](const Tile &outer, const Shapes &remaining) {
      return overShapes(columnsFirst ? row_ : column_, remaining, [&](const Tile &inner, const Shapes &shapes) {
        const Tile &columns = columnsFirst ? outer : inner;
        const bool isLargest =
            !axes.empty() && shapes.front() == all.front() && isConstant(columns.count, columns.width) &&
            2 * outer.units * inner.units > countAlong(row_, all.front()) * countAlong(column_, all.front());
        return reduceTile(columnsFirst ? inner : outer, columns,
                          isConstant(columns.count, columns.width) ? countAlong(sweep_.along, shapes.front()) : 1,
                          isLargest ? static_cast<int>(sweep_.tiling.line->unroll) : 1);
      });
    });
  }

  /// Moves the indices from the tile's first element to each of its elements or vectors, row by row.
  std::vector<Substitution> placesIn(const Tile &rows, const Tile &columns) const {
    std::vector<Substitution> places;
    for (int row = 0; row < rows.units; ++row) {
      for (int column = 0; column < columns.units; ++column) {
        Substitution &place = places.emplace_back();
        if (row > 0) {
          place.emplace(row_->index, row_->index + row);
        }
        if (column > 0) {
          place.emplace(column_->index, column_->index + column * columns.width);
        }
      }
    }
    return places;
  }

  /// Declares the sums of a tile, one for each of `starts`.
  std::vector<Expr> declareSums(const std::vector<Expr> &starts, Block &block) const {
    std::vector<Expr> sums;
    for (const Expr start : starts) {
      sums.push_back(freshVariable(sweep_.tiling.line != nullptr ? sweep_.tiling.line->stage + "_acc" : "merged",
                                   start.type(), start.lanes()));
      block.emplace_back(Let{sums.back(), start, true});
    }
    return sums;
  }

  /// Reduces the terms of `along` into `sums`, which hold a tile for each chain.
  Block addTerms(const Range &along, const Tile &rows, const Tile &columns, const std::vector<Expr> &sums,
                 int unroll) const {
    const std::vector<Substitution> places = placesIn(rows, columns);
    const int chains = static_cast<int>(sums.size() / places.size());
    const auto addStep = [&](const Tile &steps) {
      const Lanes lanes = folds_ ? lanesOf(along, steps) : lanesOf(column_, columns);
      const Expr term = sharedTerm(lanes, rows, columns);
      Block inner;
      for (std::size_t sum = 0; sum < places.size() * static_cast<std::size_t>(steps.units); ++sum) {
        Substitution place = places[sum % places.size()];
        place.emplace(along.index, along.index + static_cast<std::int64_t>(sum / places.size()) * steps.width);
        const Expr moved = substitute(term, place);
        const Expr next =
            sweep_.fuses ? accumulated(sweep_.reducer, sums[sum], moved) : binary(sweep_.reducer, sums[sum], moved);
        const bool isPartial = folds_ && !isConstant(steps.count, steps.width);
        inner.emplace_back(Assign{sums[sum], isPartial ? select(liveLanes(lanes), next, sums[sum]) : next});
      }
      return inner;
    };
    return cascade(along, folds_ ? width_ : 1, {chains}, facts_, addStep, unroll);
  }

  /// An inner sum that is folded is mostly a few vectors long, and would feel the test; its spans are short instead.
  bool mayGroup() const {
    return mayDrift(sweep_.reducer, sweep_.body.type()) && sweep_.order != Order::FirstToLast && context_.mayGroup &&
           (sweep_.carried || !folds_);
  }

  /// Adds all the terms. After an odd few, a long run of them goes in groups, each summed from 0, so that few additions
  /// round to the size of the whole.
  Block addInGroups(const Tile &rows, const Tile &columns, const std::vector<Expr> &sums, std::int64_t step,
                    int unroll) const {
    const auto [index, begin, end] = *sweep_.along;
    const Expr size = indexConstant(stepsInAGroup * step);
    const Expr isLong = less(size * 2, end - begin);
    if (!mayGroup() || facts_.proves(negation(isLong))) {
      return addTerms(*sweep_.along, rows, columns, sums, unroll);
    }
    context_.report.longestUngrouped = std::max(context_.report.longestUngrouped, 2 * size.integer());
    Block block;
    const Expr first =
        end - named(select(isLong, floorDivide(end - begin, size), indexConstant(0)), "groups", block) * size;
    append(block, addTerms({index, begin, first}, rows, columns, sums, unroll));
    Loop groups{freshVariable(index.name() + "_group"), first, end, size.integer(), {}, LoopKind::Serial, "group"};
    const Expr zero = vectorize(realConstant(Type::F32, 0), {index, sums.front().lanes(), {}});
    const std::vector<Expr> parts = declareSums(std::vector(sums.size(), zero), groups.body);
    append(groups.body, addTerms({index, groups.index, groups.index + size}, rows, columns, parts, unroll));
    for (std::size_t sum = 0; sum < sums.size(); ++sum) {
      groups.body.emplace_back(Assign{sums[sum], sums[sum] + parts[sum]});
    }
    block.emplace_back(std::move(groups));
    return block;
  }

  Block reduceTile(const Tile &rows, const Tile &columns, int chains, int unroll) const {
    const std::vector<Substitution> places = placesIn(rows, columns);
    const int width = folds_ ? width_ : columns.width;
    const Expr identity = identityOf(sweep_.reducer, sweep_.body.type());
    std::vector starts(places.size() * static_cast<std::size_t>(chains),
                       width == 1 ? identity : intrinsics::splat(identity, width));
    for (std::size_t sum = 0; continues() && sum < starts.size(); ++sum) {
      starts[sum] = substitute(vectorize(sweep_.carried, lanesOf(column_, columns)), places[sum]);
    }
    Block block;
    std::vector<Expr> sums = declareSums(starts, block);
    append(block, prefetchFor(rows, columns));
    append(block, addInGroups(rows, columns, sums, (folds_ ? width_ : 1) * chains, unroll));
    for (std::size_t sum = sums.size(); sum-- > places.size();) {
      sums[sum - places.size()] = binary(sweep_.reducer, sums[sum - places.size()], sums[sum]);
    }
    sums.resize(places.size());
    append(block,
           folds_ ? storeFolded(sums, places, columns.units) : storeSums(sums, places, lanesOf(column_, columns)));
    return block;
  }

  /// Whether the sums start from the carried value, and are not combined with it at the end.
  bool continues() const { return sweep_.carried && sweep_.order == Order::FirstToLast; }

  Block storeSums(const std::vector<Expr> &sums, const std::vector<Substitution> &places, const Lanes &lanes) const {
    const Expr carried = sweep_.carried && !continues() ? vectorize(sweep_.carried, lanes) : Expr();
    Block block;
    for (std::size_t sum = 0; sum < sums.size(); ++sum) {
      const Expr value = carried ? accumulated(sweep_.reducer, sums[sum], substitute(carried, places[sum])) : sums[sum];
      block.emplace_back(store(substitute(sweep_.offset, places[sum]), value, lanes.count));
    }
    return block;
  }

  Block storeFolded(const std::vector<Expr> &sums, const std::vector<Substitution> &places, int columns) const {
    Block block;
    std::vector<Expr> folded = foldLanes(sweep_.reducer, sums);
    for (Expr &vector : folded) {
      const Expr name = freshVariable("folded", vector.type(), vector.lanes());
      block.emplace_back(Let{name, vector});
      vector = name;
    }
    const int run = std::has_single_bit(static_cast<unsigned>(columns)) ? std::min(columns, width_) : 1;
    std::vector<Expr> runs;
    std::vector<Substitution> starts;
    for (int first = 0; first < static_cast<int>(sums.size()); first += run) {
      const Expr source = folded[static_cast<std::size_t>(first / width_)];
      runs.push_back(run == width_ ? source
                     : run == 1    ? intrinsics::lane(source, first % width_)
                                   : intrinsics::part(source, first % width_, run));
      starts.push_back(places[static_cast<std::size_t>(first)]);
    }
    append(block, storeSums(runs, starts, lanesOf(column_, {1, run, indexConstant(run)})));
    return block;
  }

  std::int64_t lineOf(Expr access) const {
    return context_.machine.cacheLineBytes / context_.storedBytes(access.name());
  }

  /// Asks for the rows ahead of `count` values of the stream's index, from its current one on. Only the first `live`
  /// are sure to exist, which matters where an address is looked up.
  Block prefetchRows(int count, Expr live = {}) const {
    Block block;
    for (const auto &[access, row, streamIndex] : sweep_.ahead) {
      const Expr position = freshVariable(row.index.name());
      Block lines;
      for (int step = 0; step < count; ++step) {
        const Expr later =
            live && readsMemory(access[0]) ? minimum(indexConstant(step), live - 1) : indexConstant(step);
        lines.emplace_back(Prefetch{
            access.name(), substitute(access[0], {{row.index, position}, {streamIndex, streamIndex + later}})});
      }
      block.emplace_back(Loop{position, row.begin, row.end, lineOf(access), std::move(lines)});
    }
    return block;
  }

  /// A tile's share of the prefetches, so that they are spread evenly over the first row of tiles.
  Block prefetchFor(const Tile &rows, const Tile &columns) const {
    if (sweep_.ahead.empty()) {
      return {};
    }
    const Expr streamIndex = sweep_.ahead.front().streamIndex;
    const Range &along = *sweep_.along;
    Block block;
    std::optional<Range> repeats = row_;
    const auto liveColumns = [&] { return columns.count + (columns.units - 1) * columns.width; };
    if (along.index == streamIndex && column_) {
      const auto shareAt = [&](Expr column) {
        return along.begin +
               floorDivide((column - column_->begin) * (along.end - along.begin), column_->end - column_->begin);
      };
      const Expr next = column_->index + liveColumns();
      block.emplace_back(Loop{streamIndex, shareAt(column_->index), shareAt(next), 1, prefetchRows(1)});
    } else if (row_ && row_->index == streamIndex) {
      block = prefetchRows(rows.units);
      repeats = column_;
    } else if (column_ && column_->index == streamIndex) {
      block = prefetchRows(columns.units * columns.width, liveColumns());
    }
    return repeats && !block.empty() ? Block{If{equal(repeats->index, repeats->begin), std::move(block)}} : block;
  }

  const FlatSweep &sweep_;
  const TileContext &context_;
  int width_;
  bool folds_;
  bool overruns_ = false;
  bool overlaps_ = false;
  Facts facts_;
  std::optional<Range> column_;
  std::optional<Range> row_;
  std::vector<Range> loops_;
};

} // namespace

Block tile(const FlatSweep &sweep, const TileForm &form, const TileContext &context) {
  return Tiler(sweep, context, form).run();
}

} // namespace moa::onf
