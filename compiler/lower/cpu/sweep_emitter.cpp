#include "compiler/lower/cpu/sweep_emitter.h"

#include "compiler/lower/cpu/cascade.h"
#include "compiler/onf/statements.h"
#include "compiler/program/fold.h"
#include "compiler/program/wide_totals.h"
#include "compiler/symbolic/traits.h"

namespace moa::onf {
namespace {

/// The most results of blocks, or of groups in a tile, that are added up in f32.
constexpr std::int64_t blocksInASpan = 32;

/// The sweeps that end a span of terms. They move each f32 sum among `stages` into a new f64 total, and leave 0 behind;
/// after the last span, the total. Empty if no stage is such a sum.
std::vector<BlockSweep> sweepsAfterSpan(const std::vector<Stage> &stages, Expr isFirst, Expr isLast, Program &program) {
  std::vector<BlockSweep> sweeps;
  std::vector<BlockSweep> afterwards;
  // For each repair, an array that holds the leader as it was after the last span, and for a moment the factor.
  Substitution factors;
  const auto factorOf = [&](const Stage &sum) {
    const Stage leader = *Fold{stages}.leaderOf(sum);
    const Expr most = elementOf(leader);
    const Expr key = Fold::repair(sum, unary(Op::Negate, most), most);
    if (!factors.contains(key)) {
      Stage kept = addBlock(program, leader.array + "_span", leader.ranges, most);
      afterwards.push_back({kept});
      kept.body = select(isFirst, realConstant(most.type(), 0), Fold::repair(sum, elementOf(kept), most));
      sweeps.push_back({kept});
      factors.emplace(key, elementOf(kept));
    }
    return cast(Type::F64, factors.at(key));
  };
  for (const Stage &stage : stages) {
    if (!mayDrift(stage.reducer, stage.body.type())) {
      continue;
    }
    Stage total = addBlock(program, stage.array + "_total", stage.ranges, cast(Type::F64, elementOf(stage)));
    const Expr wide = elementOf(total);
    total.body = select(isFirst, total.body, (stage.repair ? wide * factorOf(stage) : wide) + total.body);
    sweeps.push_back({total});
    const Expr left = select(isLast, cast(Type::F32, wide), realConstant(Type::F32, 0));
    sweeps.push_back({{stage.array, stage.indices, stage.ranges, left}});
  }
  sweeps.insert(sweeps.end(), afterwards.begin(), afterwards.end());
  return sweeps;
}

} // namespace

Block SweepEmitter::afterConstants(Block block) {
  append(header_, std::move(block));
  return std::move(header_);
}

/// Names, once a task, the costly values that use sizes and scalar parameters only.
Expr SweepEmitter::withConstantsNamed(Expr value) {
  visit(value, [&](Expr node) {
    const bool isFixed =
        std::ranges::all_of(node.freeVariables(), [](Expr variable) { return variable.serial() == 0; });
    if (isFixed && isFloat(node.type()) && !readsMemory(node) && isCostly(node) && !constants_.contains(node)) {
      constants_.emplace(node, named(node, "constant", header_));
    }
    return !constants_.contains(node) && node.op() != Op::Load;
  });
  return substitute(value, constants_);
}

void SweepEmitter::emitTiles(const BlockSweep &sweep, Block &block, Expr terms) {
  FlatSweep flat = layout_.flatten(sweep);
  flat.body = withConstantsNamed(flat.body);
  Program &program = lowering_.program;
  const auto storedBytes = [&](const std::string &array) { return byteSize(program.arrays.at(array).type); };
  TileReport report;
  append(block, lowerSweep(flat, {report, lowering_.machine, facts_, layout_.paddedAxes(), storedBytes,
                                  !lifted_.lifting.packs() && !lifted_.merges}));
  for (const Choice choice : report.choices) {
    program.choose(choice);
  }
  if (terms && report.longestUngrouped > 0) {
    program.choose(Choice::GroupedTerms, less(indexConstant(report.longestUngrouped), terms));
  }
}

void SweepEmitter::emit(BlockSweep sweep, Block &block) {
  const bool isSum = sweep.along && mayDrift(sweep.stage.reducer, sweep.stage.body.type());
  const Expr bound = isSum ? boundOf(*sweep.along, sweep.stage.ranges) : Expr();
  if (!isSum || sweep.carried) {
    emitTiles(sweep, block, bound);
    return;
  }
  const Range along = layout_.flatten(*sweep.along);
  if (std::ranges::any_of(sweep.stage.ranges, [&](const Range &range) {
        return boundsUse(along, range.index) && layout_.isSwept(range);
      })) {
    lowering_.program.choose(Choice::WideRaggedTotal);
    sweep.stage.body = cast(Type::F64, sweep.stage.body);
    emitTiles(sweep, block);
    return;
  }
  const std::int64_t span = spanOf(sweep);
  const Expr isLong = less(indexConstant(span), along.end);
  if (facts_.proves(negation(isLong))) {
    emitTiles(sweep, block, bound);
    return;
  }
  lowering_.program.choose(Choice::WideInnerTotal, bound ? less(indexConstant(span), bound) : boolConstant(false));
  const Facts outside = facts_;
  // An empty sum takes one span too, which stores its 0.
  Loop loop{freshVariable(along.index.name() + "_start"),
            along.begin,
            atLeastOne(along.end),
            span,
            {},
            LoopKind::Serial,
            "span"};
  const Expr count =
      named(minimum(indexConstant(span), along.end - loop.index), along.index.name() + "_count", loop.body);
  facts_ = facts_.assuming(lessEqual(along.begin, loop.index)).assuming(lessEqual(loop.index + count, along.end));
  sweep.along = {along.index, loop.index, loop.index + count};
  emitTiles(sweep, loop.body, bound);
  facts_ = outside;
  loop.body.emplace_back(If{isLong, endSpan({sweep.stage}, equal(loop.index, along.begin),
                                            lessEqual(along.end, loop.index + span), bound, span)});
  block.emplace_back(std::move(loop));
}

/// Tiles that fold their lanes share a span among them, and the others may take it in groups.
std::int64_t SweepEmitter::spanOf(const BlockSweep &sweep) const {
  const bool folds = sweep.tiling.lane == sweep.along->index && sweep.tiling.line->lanes > 1;
  constexpr std::int64_t vectorsInASpan = 128;
  return folds ? vectorsInASpan * std::min(sweep.tiling.line->lanes, lifted_.view.lanesFor(Type::F32))
               : blocksInASpan * stepsInAGroup;
}

/// A formula in sizes that is at least the range's length, if there is one.
Expr SweepEmitter::boundOf(const Range &along, const std::vector<Range> &scope) const {
  return factsWithin(lowering_.program.facts, scope).upperBoundInSizes(along.end).value_or(Expr());
}

/// Moves the sums into their f64 totals. Only sums of more than `shortest` terms come here, and none has more than
/// `bound`.
Block SweepEmitter::endSpan(const std::vector<Stage> &stages, Expr isFirst, Expr isLast, Expr bound,
                            std::int64_t shortest) {
  // A total of this size is on the stack. A larger one, or that of a local, takes workspace only in the calls that may
  // use it.
  constexpr std::int64_t mostStackElements = 2048;
  const Expr isNeeded =
      bound ? minimum(floorDivide(bound, indexConstant(shortest + 1)), indexConstant(1)) : indexConstant(1);
  Block block;
  for (const BlockSweep &sweep : sweepsAfterSpan(stages, isFirst, isLast, lowering_.program)) {
    if (!lowering_.taskBuffers.contains(sweep.stage.array)) {
      layout_.keep(sweep.stage, streamIndex_, false);
      Expr &elements = lowering_.taskBuffers.at(sweep.stage.array).elements;
      const bool isLocal = findRange(sweep.stage.ranges, streamIndex_) != nullptr;
      const bool isLarge = isConstant(elements) ? elements.integer() > mostStackElements : isLocal;
      elements = isLarge ? elements * isNeeded : elements;
    }
    emitTiles(sweep, block);
  }
  return block;
}

Block SweepEmitter::afterBlock(const Step &stream, const Range &chunk, const Window &part, Expr longest, Expr chunks) {
  // Running tiles add each few rows to the sum itself, so one block is already a span. Short chunks are spared it.
  const std::int64_t serial = lifted_.lifting.factorOf(Level::Serial);
  const bool runs = std::ranges::any_of(lifted_.lifting.tilings, [&](const Tiling &tiling) {
    return isRunning(tiling, *blockedFoldOf(lifted_.view.nest)->along);
  });
  const std::int64_t span = serial * (runs ? 1 : blocksInASpan);
  const std::int64_t shortest = std::max(span, 4 * serial);
  const auto drifts = [](const Stage &stage) { return mayDrift(stage.reducer, stage.body.type()); };
  if (lifted_.merges || std::ranges::none_of(stream.stages, drifts) ||
      facts_.proves(lessEqual(longest, indexConstant(shortest)))) {
    return {};
  }
  const Expr bound = boundOf(*stream.along, lifted_.view.nest.outer);
  lowering_.program.choose(Choice::WideStreamTotal, bound ? less(chunks * shortest, bound) : boolConstant(false));
  const Expr done = part.end - chunk.begin;
  const Expr isLast = equal(part.end, chunk.end);
  const Expr ends =
      span == serial ? boolConstant(true) : either(equal(modulo(done, indexConstant(span)), indexConstant(0)), isLast);
  return blockOf(If{both(less(indexConstant(shortest), chunk.end - chunk.begin), ends),
                    endSpan(stream.stages, lessEqual(done, indexConstant(span)), isLast, bound, shortest)});
}

} // namespace moa::onf
