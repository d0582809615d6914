#include "compiler/onf/tuned/tiles.h"

#include "compiler/onf/intrinsics.h"
#include "compiler/onf/statements.h"
#include "compiler/onf/tuned/cascade.h"
#include "compiler/onf/tuned/program.h"
#include "compiler/onf/tuned/vectorize.h"
#include "compiler/symbolic/polynomial.h"

#include <algorithm>
#include <bit>
#include <numeric>

namespace moa::onf {
long knob(const char *name, long fallback);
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
  }

  Block run() const {
    Block block = sweep_.along ? reductionTiles() : mapTiles();
    for (auto range = loops_.rbegin(); range != loops_.rend(); ++range) {
      block = {Loop{range->index, range->begin, range->end, 1, std::move(block)}};
    }
    return block;
  }

private:
  Block over(const std::optional<Range> &range, int width, const std::vector<int> &sizes,
             const std::function<Block(const Tile &)> &body) const {
    return range ? cascade(*range, width, sizes, facts_, body) : body({1, 1, indexConstant(1)});
  }

  Lanes lanesOf(const std::optional<Range> &range, const Tile &tile) const {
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
    Block block;
    if (column_) {
      prefetchRows(*column_, {{}}, block);
    }
    append(block, over(column_, width_, {1}, [&](const Tile &tile) {
             return Block{store(sweep_.offset, bodyOn(lanesOf(column_, tile)), tile.count)};
           }));
    return block;
  }

  static int powerBelow(int value) {
    return static_cast<int>(std::bit_floor(static_cast<unsigned>(std::max(value, 1))));
  }

  static std::vector<int> downFrom(int size) {
    return size > 4 ? std::vector{size, size % 4 == 0 ? 4 : 2} : std::vector{size};
  }

  /// The accumulators, one operand of each column and two more values must fit in the registers.
  Block reductionTiles() const {
    const bool isLight = operationCount(sweep_.body) <= 3 && !isCostly(sweep_.body) && width_ > 1;
    const int registers = context_.machine.vectorRegisters - 2;
    const int lanes = folds_ ? 1 : width_;
    constexpr int mostColumns = 8;
    if (!isLight) {
      return over(row_, 1, {1}, [&](const Tile &rows) {
        return over(column_, lanes, {1}, [&](const Tile &columns) { return reduceTile(rows, columns, 1); });
      });
    }
    if (!folds_ && row_ && column_->index == context_.reuse) {
      return over(column_, lanes, {powerBelow(registers / 7)}, [&](const Tile &columns) {
        const int most =
            (registers - columns.units) / columns.units >= 12 ? (columns.units == 1 ? knob("R1", 8) : 12) : 6;
        return over(row_, 1, downFrom(most), [&](const Tile &rows) { return reduceTile(rows, columns, 1); });
      });
    }
    const std::vector<int> rowSizes = context_.wide && !folds_ ? std::vector{6, 2} : std::vector{4, 2};
    return over(row_, 1, rowSizes, [&](const Tile &rows) {
      const int most = rows.units == 1 ? mostColumns : std::min(mostColumns, powerBelow(registers / (rows.units + 1)));
      return over(column_, lanes, downFrom(most), [&](const Tile &columns) {
        // Fewer than four chains of additions would wait for one another.
        return reduceTile(rows, columns, row_ ? 1 : std::max(1, 4 / columns.units));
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

  Block reduceTile(const Tile &rows, const Tile &columns, int chains) const {
    const Range &along = *sweep_.along;
    const std::vector<Substitution> places = placesIn(rows, columns);
    const int width = folds_ ? width_ : columns.width;
    const Expr identity = identityOf(sweep_.reducer, sweep_.body.type());
    Block block;
    std::vector<Expr> sums;
    for (std::size_t sum = 0; sum < places.size() * static_cast<std::size_t>(chains); ++sum) {
      sums.push_back(freshVariable("r", identity.type(), width));
      block.emplace_back(Let{sums.back(), width == 1 ? identity : intrinsics::splat(identity, width), true});
    }
    prefetchRows(along, places, block);
    append(block, cascade(along, folds_ ? width_ : 1, {chains}, facts_, [&](const Tile &steps) {
             const Lanes lanes = folds_ ? lanesOf(along, steps) : lanesOf(column_, columns);
             const Expr term = bodyOn(lanes);
             Block inner = prefetchColumns(columns);
             for (std::size_t sum = 0; sum < places.size() * static_cast<std::size_t>(steps.units); ++sum) {
               Substitution place = places[sum % places.size()];
               place.emplace(along.index, along.index + static_cast<std::int64_t>(sum / places.size()) * steps.width);
               const Expr next = accumulated(sweep_.reducer, sums[sum], substitute(term, place));
               const bool isPartial = folds_ && !isConstant(steps.count, steps.width);
               inner.emplace_back(Assign{sums[sum], isPartial ? select(liveLanes(lanes), next, sums[sum]) : next});
             }
             return inner;
           }));
    for (std::size_t sum = sums.size(); sum-- > places.size();) {
      sums[sum - places.size()] = binary(sweep_.reducer, sums[sum - places.size()], sums[sum]);
    }
    sums.resize(places.size());
    append(block,
           folds_ ? storeFolded(sums, places, columns.units) : storeSums(sums, places, lanesOf(column_, columns)));
    return block;
  }

  Block storeSums(const std::vector<Expr> &sums, const std::vector<Substitution> &places, const Lanes &lanes) const {
    const Expr carried = sweep_.carried ? vectorize(sweep_.carried, lanes) : Expr();
    Block block;
    for (std::size_t sum = 0; sum < sums.size(); ++sum) {
      const Expr value = carried ? accumulated(sweep_.reducer, sums[sum], substitute(carried, places[sum])) : sums[sum];
      block.emplace_back(
          Store{sweep_.array, substitute(sweep_.offset, places[sum]), value, lanes.width == 1 ? Expr() : lanes.count});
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
      std::vector<int> positions(static_cast<std::size_t>(run));
      std::iota(positions.begin(), positions.end(), first % width_);
      runs.push_back(run == width_ ? source
                     : run == 1    ? intrinsics::lane(source, positions.front())
                                   : intrinsics::shuffle(source, source, positions));
      starts.push_back(places[static_cast<std::size_t>(first)]);
    }
    append(block, storeSums(runs, starts, lanesOf(column_, {1, run, indexConstant(run)})));
    return block;
  }

  std::int64_t lineOf(Expr access) const {
    return context_.machine.cacheLineBytes / context_.storedBytes(access.name());
  }

  /// Asks for the rows, along `range`, that the same tile of a later block will read.
  void prefetchRows(const Range &range, const std::vector<Substitution> &places, Block &block) const {
    for (const Expr access : sweep_.ahead) {
      if (gammaDifference(access[0], range.index) != indexConstant(1)) {
        continue;
      }
      std::vector<Expr> offsets;
      Block lines;
      for (const Substitution &place : places) {
        const Expr offset = substitute(access[0], place);
        if (std::ranges::find(offsets, offset) == offsets.end()) {
          offsets.push_back(offset);
          lines.emplace_back(Prefetch{access.name(), offset});
        }
      }
      block.emplace_back(Loop{range.index, range.begin, range.end, lineOf(access), std::move(lines)});
    }
  }

  Block prefetchColumns(const Tile &columns) const {
    Block block;
    for (const Expr access : sweep_.ahead) {
      if (column_ && gammaDifference(access[0], column_->index) == indexConstant(1)) {
        for (std::int64_t step = 0; step < static_cast<std::int64_t>(columns.units) * columns.width;
             step += lineOf(access)) {
          block.emplace_back(Prefetch{access.name(), access[0] + step});
        }
      }
    }
    return block;
  }

  const FlatSweep &sweep_;
  const TileContext &context_;
  int width_;
  bool folds_;
  bool overruns_ = false;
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
