#include "compiler/lower/cpu/tiles.h"

#include "compiler/lower/cpu/cascade.h"
#include "compiler/lower/cpu/vectorize.h"
#include "compiler/onf/statements.h"
#include "compiler/plan/partition.h"
#include "compiler/plan/strides.h"
#include "compiler/program/streams/streaming_rule.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"

namespace moa::onf {
namespace {

std::vector<Range> scopeOf(const FlatSweep &sweep) { return moa::scopeOf(sweep.ranges, sweep.along); }

/// Whether `index` is seen only through padded arrays, so that lanes past its end do no harm.
bool readsOnlyPadded(Expr value, Expr index, const TileContext &context) {
  bool padded = true;
  visit(value, [&](Expr node) {
    if (node.op() == Op::Load && node.uses(index)) {
      const auto axis = context.padded.find(node.name());
      const std::optional<Linear> linear = linearIn(node[0], index);
      padded =
          padded && axis != context.padded.end() && axis->second == index && linear && isConstant(linear->slope, 1);
    }
    return node.op() != Op::Load;
  });
  return padded;
}

TileForm chooseForm(const FlatSweep &sweep, const TileContext &context) {
  const std::vector<Range> scope = scopeOf(sweep);
  TileForm form;
  for (const Range &range : sweep.ranges) {
    if (std::ranges::any_of(scope, [&](const Range &other) { return boundsUse(other, range.index); })) {
      continue;
    }
    if (!form.column && gammaDifference(sweep.offset, range.index) == indexConstant(1)) {
      form.column = range.index;
    } else if (std::ranges::count(sweep.tiling.axes, range.index) > 0) {
      form.row = range.index;
    }
  }
  const Type type = sweep.body.type();
  form.width = type == Type::Index ? 1 : context.machine.vectorBytes / std::max(byteSize(type), byteSize(Type::F32));
  if (const Tiling *line = sweep.tiling.line) {
    form.width = static_cast<int>(std::min<std::int64_t>(form.width, line->lanes));
    form.folds = sweep.along && sweep.tiling.lane == sweep.along->index && form.width > 1;
  } else if (sweep.along && !form.column) {
    // A merge with no column has a few terms far apart, or in one row.
    form.folds = true;
    form.width = std::ranges::all_of(collect(sweep.body, Op::Load),
                                     [&](Expr access) {
                                       return !access.uses(sweep.along->index) ||
                                              gammaDifference(access[0], sweep.along->index) == indexConstant(1);
                                     })
                     ? form.width
                     : 1;
  }
  const auto padded = context.padded.find(sweep.array);
  form.mayOverrunStore = !form.folds && padded != context.padded.end() && padded->second == form.column;
  form.mayOverrun = form.mayOverrunStore && readsOnlyPadded(sweep.body, form.column, context) &&
                    (!sweep.carried || readsOnlyPadded(sweep.carried, form.column, context));
  return form;
}

/// A cut pays if it straightens an address along the lanes, or picks one side of a `#`. A mask costs less than a cut.
bool wantsCut(Expr body, Expr index, bool alongLanes) {
  bool wanted = false;
  visit(body, [&](Expr node) {
    if (node.op() == Op::Select && node[0].uses(index)) {
      wanted = wanted ||
               std::ranges::any_of(collect(node, Op::Load), [&](Expr access) { return !linearIn(access[0], index); }) ||
               (node[1].op() == Op::Load && node[2].op() == Op::Load && collect(node[0], Op::Load).empty());
    }
    wanted = wanted || (alongLanes && node.op() == Op::Load && !linearIn(node[0], index));
    return !wanted && node.uses(index);
  });
  return wanted;
}

/// The conditions, the same for the whole sweep, under which its loads may run.
Expr uniformGuards(const FlatSweep &sweep) {
  const std::vector<Range> scope = scopeOf(sweep);
  Expr guards = boolConstant(true);
  for (const Expr choice : collect(sweep.body, Op::Select)) {
    if (isGuardedLoad(choice) && collect(choice[0], Op::Load).empty() &&
        std::ranges::none_of(scope, [&](const Range &range) { return choice[0].uses(range.index); })) {
      guards = both(guards, choice[0]);
    }
  }
  return guards;
}

/// Whether an address has a `mod` of a multiple of `index`, as a rotation does.
bool rotatesAlong(Expr body, Expr index) {
  return std::ranges::any_of(collect(body, Op::Load), [&](Expr access) {
    return std::ranges::any_of(collect(access[0], Op::Modulo), [&](Expr remainder) {
      return remainder[0].uses(index) && linearIn(remainder[0], index) && !remainder[1].uses(index);
    });
  });
}

/// The ranges of the result that move the place where a rotation along `lanes` wraps.
std::vector<Range> rangesThatMoveTheWrap(const FlatSweep &sweep, const Range &lanes) {
  std::vector<Range> moving = sweep.ranges;
  const std::vector<Expr> remainders = collect(sweep.body, Op::Modulo);
  std::erase_if(moving, [&](const Range &range) {
    return range.index == lanes.index || std::ranges::none_of(remainders, [&](Expr remainder) {
             return remainder.type() == Type::Index && remainder.uses(lanes.index) && remainder.uses(range.index);
           });
  });
  return moving;
}

/// For where an array is empty, so that there is little to do and no call for speed.
Block scalarTiles(FlatSweep sweep, const TileContext &context) {
  sweep.ahead.clear();
  sweep.tiling = {};
  return tile(sweep, {.folds = true}, context);
}

class SweepCutter {
public:
  explicit SweepCutter(const TileContext &context) : context_(context) {}

  Block run(const FlatSweep &sweep) const {
    const TileForm form = chooseForm(sweep, context_);
    for (const Expr index : {sweep.along ? sweep.along->index : Expr(), form.column}) {
      if (std::optional<Block> block = index ? cutEachRowApart(sweep, index) : std::nullopt) {
        return std::move(*block);
      }
    }
    return cut(sweep, form, scopeOf(sweep).size(), mostPieces);
  }

private:
  static constexpr std::size_t mostPieces = 16;

  /// Where each row is rotated by an amount of its own, the rows cannot share a tile, but each can be cut.
  std::optional<Block> cutEachRowApart(const FlatSweep &sweep, Expr index) const {
    if (sweep.order != Order::Free || !hasCostlyIndex(sweep.body) || !rotatesAlong(sweep.body, index)) {
      return std::nullopt;
    }
    const std::vector<Range> scope = scopeOf(sweep);
    const Range lanes = *findRange(scope, index);
    const std::vector<Range> rows = rangesThatMoveTheWrap(sweep, lanes);
    if (rows.empty() || !std::ranges::all_of(scope, [&](const Range &range) { return isRectangular(range, scope); })) {
      return std::nullopt;
    }
    FlatSweep row = sweep;
    std::erase_if(row.ranges, [&](const Range &range) { return findRange(rows, range.index) != nullptr; });
    std::vector<Range> others = scopeOf(row);
    Expr hasElements = boolConstant(true);
    for (const Range &range : others) {
      hasElements = both(hasElements, less(range.begin, range.end));
    }
    std::erase_if(others, [&](const Range &range) { return range.index == index; });
    TileContext inside = context_;
    inside.facts = factsWithin(context_.facts.assuming(hasElements), rows);
    if (std::ranges::any_of(partition(lanes, sweep.body, factsWithin(inside.facts, others), indicesOf(others)),
                            [&](const Piece &piece) { return rotatesAlong(piece.body, index); })) {
      return std::nullopt;
    }
    context_.report.choices.insert(Choice::CutEachRow);
    // The amounts may be data that exists only if the rows have elements.
    Block fast =
        insideLoops(rows, SweepCutter(inside).cut(row, chooseForm(row, inside), scopeOf(row).size(), mostPieces));
    return blockOf(If{context_.facts.simplify(hasElements), std::move(fast),
                      sweep.along ? scalarTiles(sweep, context_) : Block()});
  }

  /// Cuts the last `axes` ranges of the sweep's scope, outermost first, into at most about `budget` pieces.
  Block cut(const FlatSweep &sweep, TileForm form, std::size_t axes, std::size_t budget) const {
    if (axes == 0 || budget == 0) {
      return tile(sweep, form, context_);
    }
    std::vector<Range> others = scopeOf(sweep);
    const std::size_t axis = others.size() - axes;
    const Range range = others[axis];
    const bool isAlong = axis == sweep.ranges.size();
    others.erase(others.begin() + static_cast<std::ptrdiff_t>(axis));
    if ((isAlong && sweep.order != Order::Free) || !isRectangular(range, others) ||
        std::ranges::any_of(others, [&](const Range &other) { return boundsUse(other, range.index); }) ||
        !wantsCut(sweep.body, range.index, isAlong || range.index == form.column)) {
      return cut(sweep, form, axes - 1, budget);
    }
    const std::vector<Piece> pieces =
        partition(range, sweep.body, factsWithin(context_.facts, others), indicesOf(others));
    if (pieces.size() > 1) {
      context_.report.choices.insert(Choice::CutRange);
    }
    if (pieces.size() > 1 && range.index == form.column) {
      form.mayOverrun = form.mayOverrunStore = false;
    }
    if (pieces.size() > 1 && range.index == form.column && !sweep.along) {
      return cutRows(sweep, form, pieces, others);
    }
    Block block;
    FlatSweep part = sweep;
    for (const Piece &piece : pieces) {
      part.body = piece.body;
      (isAlong ? *part.along : part.ranges[axis]) = {range.index, piece.begin, piece.end};
      const bool holdsLanes = sweep.order == Order::Free && (form.folds ? isAlong : range.index == form.column);
      append(block, cut(part, holdsLanes ? narrowedFor(piece, form) : form, axes - 1, budget / pieces.size()));
      if (isAlong) {
        part.carried = load(sweep.array, sweep.body.type(), {sweep.offset});
      }
    }
    return block;
  }

  TileForm narrowedFor(const Piece &piece, TileForm form) const {
    form.width = context_.facts.proves(lessEqual(piece.end - piece.begin, indexConstant(2))) ? 1 : form.width;
    return form;
  }

  /// A map goes through the pieces of one row before the next, so that memory is still read in order.
  Block cutRows(const FlatSweep &sweep, TileForm form, const std::vector<Piece> &pieces,
                const std::vector<Range> &rows) const {
    TileContext inside = context_;
    inside.facts = factsWithin(context_.facts, rows);
    form.mayOverlap = !readsAnyOf(sweep.body, {sweep.array});
    Block block;
    FlatSweep part = sweep;
    for (const Piece &piece : pieces) {
      part.body = piece.body;
      part.ranges = {{form.column, piece.begin, piece.end}};
      append(block, tile(part, narrowedFor(piece, form), inside));
    }
    return insideLoops(rows, std::move(block));
  }

  const TileContext &context_;
};

} // namespace

Block lowerSweep(const FlatSweep &sweep, const TileContext &context) {
  // A sum that is computed twice has no second form.
  const Expr guards = sweep.order == Order::Free ? uniformGuards(sweep) : boolConstant(true);
  if (isConstant(guards, 1)) {
    return SweepCutter(context).run(sweep);
  }
  TileContext inside = context;
  inside.facts = context.facts.assuming(guards);
  FlatSweep guarded = sweep;
  guarded.body = inside.facts.simplify(sweep.body);
  return blockOf(If{guards, SweepCutter(inside).run(guarded), scalarTiles(sweep, context)});
}

} // namespace moa::onf
