#include "compiler/schedule/cheapest.h"

#include "compiler/symbolic/polynomial.h"

namespace moa {
namespace {

int powerBelow(std::int64_t value) {
  return static_cast<int>(std::bit_floor(static_cast<std::uint64_t>(std::max<std::int64_t>(value, 1))));
}

class Proposer {
public:
  explicit Proposer(const NestView &view) : view_(view), nest_(view.nest), first_(nest_.steps.front()) {
    const Type type = first_.asWritten ? Type::F32 : first_.stages.front().body.type();
    elementBytes_ = std::max(byteSize(type), byteSize(Type::F32));
    lanes_ = view.machine.vectorBytes / elementBytes_;
    // A power of two, so that every block cut from it is whole vectors and whole rounds of strands.
    level1_ = powerBelow(std::clamp<std::int64_t>(view.machine.level1Bytes / elementBytes_, 2048, 16384));
    // Some microseconds.
    base_ = {.nest = nest_.name(), .grain = 32768};
    for (const Range &range : nest_.outer) {
      base_.lifts.push_back({range.index.name()});
      if (view.mayBlock(range.index)) {
        axes_.push_back(range.index);
      }
    }
    for (const Sweep &sweep : view.sweeps) {
      if (sweep.kind == Sweep::Operand && operationCount(sweep.stage.body) > 0) {
        base_.kept.push_back({sweep.name});
      }
    }
  }

  std::vector<Lifting> run() {
    const std::vector<Expr> rows = first_.along ? rowLoadsOf(first_, nest_) : std::vector<Expr>();
    if (axes_.empty() && rows.empty()) {
      add(base_, level1_ / 8, 8 * level1_);
    } else if (!first_.along) {
      forMaps();
    } else if (rows.empty()) {
      forElements();
    } else {
      forRows(rows);
    }
    if (!first_.regions.empty() && !axes_.empty()) {
      forRegions();
    }
    return std::move(proposals_);
  }

private:
  static Lifting blocked(Lifting lifting, Expr index, std::int64_t factor, std::int64_t multiple = 0,
                         std::int64_t budget = 0) {
    *std::ranges::find(lifting.lifts, index.name(), &Lift::axis) = {index.name(), Level::Thread, factor, multiple,
                                                                    budget};
    return lifting;
  }

  static Lifting withLanes(Lifting lifting, Expr index) {
    lifting.lifts.push_back({index.name(), Level::Lane});
    return lifting;
  }

  /// Packs what a reduction reads along `lanes` and would read again.
  [[nodiscard]] Lifting packed(Lifting lifting, Expr lanes, Sweep::Kind reader) const {
    for (const Sweep &operand : view_.sweeps) {
      const Expr part = operand.stage.body;
      const auto reads = [&](const Sweep &sum) {
        const auto isOperandOf = [&](Expr term) {
          return substitute(term, {{part, freshVariable("part", part.type())}}) != term;
        };
        return sum.kind >= Sweep::State && sum.kind <= Sweep::Local && sum.kind >= reader && sum.along &&
               part.uses(sum.along->index) && operand.stage.ranges.size() <= sum.stage.ranges.size() &&
               isOperandOf(sum.stage.body);
      };
      if (operand.kind == Sweep::Operand && part.uses(lanes) && std::ranges::any_of(view_.sweeps, reads)) {
        std::erase_if(lifting.kept, [&](const Kept &kept) { return kept.operand == operand.name; });
        lifting.kept.push_back({operand.name, true});
      }
    }
    return withLanes(std::move(lifting), lanes);
  }

  /// Completes the lifting with the levels of the fold's axis.
  void add(Lifting lifting, std::int64_t serial = 1, std::int64_t chunk = 1, std::int64_t strands = 1) {
    if (const Step *fold = blockedFoldOf(nest_)) {
      const std::string &axis = fold->along->index.name();
      if (chunkedLengthOf(nest_, view_.program.facts)) {
        lifting.lifts.push_back({axis, Level::Chunk, chunk});
      }
      if (strands > 1) {
        lifting.lifts.push_back({axis, Level::Strand, strands});
      }
      lifting.lifts.push_back({axis, Level::Serial, serial});
    }
    proposals_.push_back(std::move(lifting));
  }

  /// Whether a stage has axes besides the outer ones, among those kept in a task or among all.
  [[nodiscard]] bool hasWholeAxes(bool keptOnly) const {
    return std::ranges::any_of(view_.sweeps, [&](const Sweep &sweep) {
      return sweep.kind <= Sweep::State && sweep.stage.ranges.size() > nest_.outer.size() &&
             (!keptOnly || view_.isInTask(sweep));
    });
  }

  /// As many rows as stay in the first cache from one step to the next.
  [[nodiscard]] Lifting rowsInCache(std::int64_t most) const {
    return blocked(base_, axes_.back(), most, 0, level1_ * std::ssize(nest_.steps) / 2);
  }

  void forMaps() {
    if (hasWholeAxes(false)) {
      add(rowsInCache(hasWholeAxes(true) ? lanes_ : level1_ / 32));
      return;
    }
    const Expr last = axes_.back();
    const bool keeps = !nest_.contracted.empty();
    Lifting rows = blocked(withLanes(base_, last), last, keeps ? level1_ / 16 : level1_);
    const Expr work = workPerElement(nest_, view_.program.facts);
    if (axes_.size() > 1 && isConstant(work)) {
      rows = blocked(rows, axes_[axes_.size() - 2], keeps ? 4 : level1_, 0, level1_ * work.integer());
    }
    add(rows);
    for (const Expr other : axes_) {
      if (other != last && std::ranges::any_of(loadsOf(first_), [&](Expr access) {
            return access.uses(last) && walksLastAxis(access, other);
          })) {
        add(blocked(blocked(withLanes(base_, last), last, 4 * lanes_), other, 4 * lanes_));
      }
    }
  }

  /// A fold that reads one element of each array for a term.
  void forElements() {
    const Expr folded = first_.along->index;
    const Expr last = axes_.back();
    const bool hasBlocks = first_.stages.size() > 1 || !first_.locals.empty();
    std::vector<Expr> loads = loadsOf(first_);
    std::erase_if(loads, [&](Expr access) { return !access.uses(folded); });
    const auto separates = [&](Expr one, Expr other) {
      return std::ranges::any_of(loads, [&](Expr access) { return access.uses(one) && !access.uses(other); });
    };
    Expr rows;
    for (const Expr axis : axes_) {
      rows = separates(axis, last) && separates(last, axis) && !hasWholeAxes(true) ? axis : rows;
    }
    const auto withRows = [&](const Lifting &lifting) { return rows ? blocked(lifting, rows, 4) : lifting; };

    if (hasBlocks || hasWholeAxes(false) || std::ranges::count(view_.sweeps, Sweep::State, &Sweep::kind) > 1) {
      // The last pass over a row finds it in cache, and can fetch the next.
      Lifting lifting = withRows(rowsInCache(lanes_));
      lifting.prefetch = hasWholeAxes(false) && first_.locals.empty() ? 1 : 0;
      add(lifting, hasBlocks ? level1_ / 16 : level1_, 8 * level1_);
    } else {
      add(withRows(blocked(base_, last, 4 * lanes_)), level1_ / 2, 8 * level1_);
    }
    for (const Expr column : axes_) {
      const auto walks = [&](Expr access) { return walksLastAxis(access, column); };
      const bool slides =
          std::ranges::any_of(loads, [&](Expr access) { return walks(access) && walksLastAxis(access, folded); });
      const std::int64_t serial = hasBlocks ? 16 : slides ? level1_ / 8 : 8;
      if (std::ranges::any_of(loads, walks)) {
        add(blocked(withRows(withLanes(base_, column)), column,
                    hasWholeAxes(true) ? lanes_ : level1_ / (hasBlocks ? 32 : 4), lanes_),
            serial, std::max<std::int64_t>(256, serial));
      }
    }
    if (rows && isRegular(first_)) {
      forProduct(rows, last, hasBlocks);
    }
  }

  /// A block of the packed operand and the block of results share the second cache.
  void forProduct(Expr rows, Expr columns, bool hasBlocks) {
    const std::int64_t serial = hasBlocks ? 16 : level1_ / 32;
    const std::int64_t width =
        hasBlocks ? 4 * lanes_
                  : std::clamp<std::int64_t>(view_.machine.level2Bytes / elementBytes_ / 4 / serial, 64, 256);
    const Lifting lifting = blocked(packed(base_, columns, Sweep::State), columns, width, 2 * lanes_);
    add(blocked(lifting, rows, hasBlocks ? 24 : 264, 6), serial, 16 * std::max<std::int64_t>(serial, 256));
  }

  /// A fold that reads a whole row of some array for a term.
  void forRows(const std::vector<Expr> &rows) {
    const Expr folded = first_.along->index;
    const auto isRow = [&](Expr access) {
      return !walksLastAxis(access, folded) && std::ranges::all_of(access.operands(), [&](Expr index) {
        return linearIn(index, folded) || isLookedUp(index, folded);
      });
    };
    // Fewer strands leave memory idle, and more overrun the prefetcher. It cannot know where a looked-up row jumps to.
    const std::int64_t strands = mayTakeStrands(nest_) && std::ranges::all_of(rows, isRow) ? 4 : 1;
    Lifting plain = base_;
    plain.prefetch =
        strands > 1 && std::ranges::any_of(rows, [&](Expr access) { return looksUp(access, folded); }) ? 8 : 0;
    std::vector<Expr> sharing = axes_;
    std::erase_if(sharing,
                  [&](Expr axis) { return std::ranges::any_of(rows, [&](Expr access) { return access.uses(axis); }); });
    const auto addPlain = [&](const Lifting &lifting) { add(lifting, level1_ / 32, 1024, strands); };
    if (sharing.empty()) {
      addPlain(plain);
      return;
    }
    const Expr last = sharing.back();
    const std::int64_t many = std::max<std::int64_t>(4 * lanes_, 16);
    const auto contracts = [&](const Local &local) { return local.along && local.stage.body.uses(last); };
    if (std::ranges::none_of(first_.locals, contracts)) {
      addPlain(blocked(plain, last, many));
      return;
    }
    addPlain(sharing.size() > 1 ? blocked(blocked(plain, last, 4), sharing[sharing.size() - 2], 4)
                                : blocked(plain, last, 12));
    // A multiple of every height of tile, and shorter where a converted copy of the block must fit in cache too.
    const auto converts = [&](Expr access) { return isNarrow(access, view_.program); };
    Lifting lifting = blocked(packed(base_, last, Sweep::Local), last, many);
    lifting.prefetch = std::ranges::any_of(rows, converts) ? 48 : 96;
    add(lifting, lifting.prefetch, 1024);
  }

  /// Larger blocks compute fewer elements twice, and smaller ones stay in cache.
  void forRegions() {
    for (const Lifting &lifting : std::exchange(proposals_, {})) {
      // The blocks of three axes are narrower, or their halos would be most of them.
      const std::int64_t width = level1_ / (first_.regions.front().reach.size() > 2 ? 32 : 16);
      for (const std::int64_t height : {8, 16, 32, 64, 128}) {
        Lifting tiled = blocked(lifting, axes_.back(), axes_.size() > 1 ? width : level1_ * height / 64, lanes_);
        for (const Reach &reach : first_.regions.front().reach) {
          if (reach.axis != axes_.back() && std::ranges::count(axes_, reach.axis) > 0 &&
              reach.high - reach.low >= reach.slope) {
            tiled = blocked(tiled, reach.axis, height, 1);
          }
        }
        proposals_.push_back(tiled);
      }
    }
  }

  const NestView &view_;
  const Nest &nest_;
  const Step &first_;
  int elementBytes_ = 0;
  std::int64_t lanes_ = 0;
  /// In elements.
  std::int64_t level1_ = 0;
  Lifting base_;
  /// The outer axes that may be blocked.
  std::vector<Expr> axes_;
  std::vector<Lifting> proposals_;
};

using Shapes = std::vector<std::array<int, 3>>;

/// Drops the axes that are unset, or have one register in every shape, and the shapes that then say nothing new.
Tiling withRegisters(Tiling tiling, const std::array<Expr, 3> &axes, const Shapes &shapes, Expr column) {
  std::vector<std::size_t> places;
  for (std::size_t place = 0; place < axes.size(); ++place) {
    if (axes[place] &&
        (axes[place] == column || std::ranges::any_of(shapes, [&](const auto &shape) { return shape[place] > 1; }))) {
      places.push_back(place);
      tiling.axes.push_back(axes[place].name());
    }
  }
  for (const std::array<int, 3> &shape : shapes) {
    std::vector<int> counts(places.size());
    std::ranges::transform(places, counts.begin(), [&](std::size_t place) { return shape[place]; });
    const bool needsMore = (!axes[0] && shape[0] > 1) || (!axes[1] && shape[1] > 1 && shape != shapes.front());
    if (!needsMore && !counts.empty() && std::ranges::count(tiling.shapes, counts) == 0) {
      tiling.shapes.push_back(counts);
    }
  }
  return tiling.shapes.empty() ? Tiling{tiling.stage, tiling.laneAxis, tiling.lanes} : tiling;
}

/// Rows outside, and columns inside.
Tiling plainTile(Tiling tiling, const std::array<Expr, 3> &axes, int registers, bool packs, bool isFree) {
  const auto [row, column, along] = axes;
  const bool folds = tiling.laneAxis == along.name();
  const int few = folds || packs ? 4 : 8;
  if (!row) {
    tiling.unroll = few == 8 && column ? 2 : 1;
    // Fewer than four chains of additions would wait for one another.
    const std::array<int, 3> single = {1, 1, isFree ? 4 : 1};
    return withRegisters(tiling, axes, column ? std::vector{{1, few, 1}, {1, 4, 1}, single} : std::vector{single},
                         column);
  }
  Shapes shapes;
  for (const int rows : {packs && !folds ? 6 : 4, 2, 1}) {
    const int most = !column ? 1 : rows == 1 ? few : std::min(4, powerBelow(registers / (rows + 1)));
    shapes.push_back({rows, most, 1});
  }
  tiling.unroll = folds ? 1 : 2;
  return withRegisters(tiling, axes, shapes, column);
}

/// The sums, one operand of each column and two more values must fit in the registers.
Tiling tileFor(const NestView &view, const Sweep &sweep, const Lifting &lifting, Tiling tiling, Expr row, Expr column) {
  const Expr along = sweep.along->index;
  const int registers = view.machine.vectorRegisters - 2;
  const bool folds = tiling.laneAxis == along.name();
  const bool isFree = sweep.stage.order == Order::Free;
  const int strands = static_cast<int>(lifting.factorOf(Level::Strand));
  const std::vector<Expr> rowLoads = sweep.step->along ? rowLoadsOf(*sweep.step, view.nest) : std::vector<Expr>();
  const std::vector<Expr> loads = collect(sweep.stage.body, Op::Load);
  if (strands > 1 && column && std::ranges::find_first_of(loads, rowLoads) != loads.end()) {
    if (folds) {
      const int most = row ? powerBelow(registers / (strands + 1)) : 1;
      Shapes shapes = {{strands, most, 1}, {strands, 2, 1}, {strands, 1, isFree ? 2 : 1}, {1, 1, 1}};
      shapes.erase(shapes.begin(), shapes.begin() + (most > 1 ? 0 : 2));
      return withRegisters(tiling, {column, row, along}, shapes, column);
    }
    if (sweep.kind == Sweep::State) {
      return withRegisters(tiling, {along, row, column}, {{strands, std::max(1, (registers + 2) / (2 * strands)), 1}},
                           column);
    }
  }
  if (!folds && row && lifting.packs() && !rowLoads.empty() && lifting.find(Level::Lane, column.name()) != nullptr) {
    const int wide = powerBelow(registers / 7);
    tiling.unroll = 2;
    return withRegisters(tiling, {column, row, along},
                         {{wide, 6, 1}, {std::min(wide, 2), 6, 1}, {1, wide > 1 ? 8 : 6, 1}}, column);
  }
  return plainTile(tiling, {row, column, along}, registers, lifting.packs(), isFree);
}

} // namespace

std::vector<Lifting> proposeLiftings(const NestView &view) { return Proposer(view).run(); }

std::vector<Tiling> proposeTilings(const NestView &view, const Sweep &sweep, const Lifting &lifting) {
  const Expr column = view.columnOf(sweep, lifting);
  const std::int64_t lanes = view.lanesFor(sweep.stage.body.type());
  std::vector<Expr> rows = view.tileAxesOf(sweep, lifting);
  std::erase(rows, column);
  std::ranges::reverse(rows);
  rows.resize(std::max<std::size_t>(rows.size(), 1));

  // A term of more operations needs the registers for itself.
  Substitution kept;
  for (const Sweep &operand : view.sweeps) {
    if (operand.kind == Sweep::Operand && std::ranges::count(lifting.kept, operand.name, &Kept::operand) > 0) {
      kept.emplace(operand.stage.body, namedVariable("kept", operand.stage.body.type()));
    }
  }
  const Expr term = substitute(sweep.stage.body, kept);
  const bool isLight = sweep.along && operationCount(term) <= 3 && !isCostly(term);
  std::vector<Tiling> tilings;
  for (const Expr lane :
       {column, sweep.along && sweep.stage.order != Order::FirstToLast ? sweep.along->index : Expr()}) {
    for (const Expr row : lane &&lanes > 1 ? std::span(rows).first(isLight ? rows.size() : 1) : std::span<Expr>()) {
      const Tiling tiling{sweep.name, lane.name(), lanes};
      tilings.push_back(isLight ? tileFor(view, sweep, lifting, tiling, row, column) : tiling);
    }
  }
  return tilings.empty() ? std::vector<Tiling>{{sweep.name}} : tilings;
}

} // namespace moa
