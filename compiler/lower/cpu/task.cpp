#include "compiler/lower/cpu/task.h"

#include "compiler/lower/cpu/cascade.h"
#include "compiler/lower/cpu/layout.h"
#include "compiler/lower/cpu/sweep_emitter.h"
#include "compiler/lower/plain.h"
#include "compiler/onf/statements.h"
#include "compiler/program/fold.h"
#include "compiler/program/masks.h"
#include "compiler/program/stages.h"
#include "compiler/schedule/placement.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"

namespace moa::onf {
namespace {

Block onlyIf(Expr condition, Block block) {
  return isConstant(condition, 1) ? std::move(block) : blockOf(If{condition, std::move(block)});
}

class TaskLowerer {
public:
  TaskLowerer(const LiftedNest &lifted, Lowering &lowering)
      : lifted_(lifted), nest_(lifted.view.nest), lifting_(lifted.lifting), lowering_(lowering),
        layout_(lifted, lowering), facts_(lowering.program.facts), emitter_(lifted, lowering, layout_, facts_) {}

  Block run(Expr task) {
    const Split *split = lifted_.split;
    Block block;
    if (split != nullptr) {
      chunk_ = named(modulo(task, split->chunks), "chunk", block);
      task = floorDivide(task, split->chunks);
    }
    locate(task, block);
    for (const Local &region : nest_.steps.front().regions) {
      computeRegion(region, block);
    }
    Block rest;
    for (const Step &step : nest_.steps) {
      const bool isSplit = split != nullptr && &step == &nest_.steps.front();
      lowerStep(step, isSplit ? split : nullptr, split != nullptr && !isSplit ? rest : block);
    }
    if (split != nullptr) {
      block.emplace_back(If{less(indexConstant(1), split->chunks), storePartials(*split), std::move(rest)});
    }
    return emitter_.afterConstants(std::move(block));
  }

private:
  /// Names the length of the block at `begin` and records what is known about it.
  Window window(Expr begin, const Range &range, const Blocking &blocking, Block &block) {
    const bool isEven = isConstant(blocking.size) && facts_.exactQuotient(range.end - range.begin, blocking.size);
    const Expr count =
        isEven ? blocking.size : named(minimum(blocking.size, range.end - begin), range.index.name() + "_count", block);
    facts_ = facts_.assuming(lessEqual(range.begin, begin)).assuming(lessEqual(begin + count, range.end));
    if (!isEven) {
      facts_ = facts_.within(count, indexConstant(1), indexConstant(blocking.capacity + 1));
    }
    return {begin, begin + count, blocking.capacity};
  }

  /// Binds the block of each outer axis that the task number stands for.
  void locate(Expr task, Block &block) {
    for (std::size_t axis = nest_.outer.size(); axis-- > 0;) {
      const Range &range = nest_.outer[axis];
      const Blocking &blocking = lifted_.blocks[axis];
      const Expr blocks = blocksAlong(range.end - range.begin, blocking);
      const Expr number = axis == 0 ? task : modulo(task, blocks);
      task = floorDivide(task, blocks);
      Window part{range.index, range.index + 1, 1};
      if (blocking.capacity == 1) {
        block.emplace_back(Let{range.index, range.begin + number});
        facts_ = facts_.within(range.index, range.begin, range.end);
      } else if (isConstant(blocks, 1)) {
        part = {range.begin, range.end, blocking.capacity};
      } else {
        const Expr begin = freshVariable(range.index.name() + "_start");
        block.emplace_back(Let{begin, range.begin + number * blocking.size});
        part = window(begin, range, blocking, block);
      }
      layout_.setWindow(range.index, part);
    }
  }

  /// Its block has room for all that the task's block reaches, and is filled where the stage has elements.
  void computeRegion(const Local &region, Block &block) {
    Stage stage = region.stage;
    Expr hasElements = boolConstant(true);
    for (std::size_t axis = 0; axis < stage.ranges.size(); ++axis) {
      const auto [followed, slope, low, high, wraps] = region.reach[axis];
      if (!followed) {
        continue;
      }
      const Range &range = stage.ranges[axis];
      const Window own = layout_.windowOf(followed);
      Window part{own.begin * slope + low, (own.end - 1) * slope + high + 1,
                  (slope * (own.capacity - 1)) + high - low + 1};
      part.origin = part.begin;
      if (wraps) {
        hasElements = both(hasElements, facts_.simplify(less(range.begin, range.end)));
      } else {
        part.begin = facts_.simplify(maximum(part.begin, range.begin));
        part.end = facts_.simplify(minimum(part.end, range.end));
      }
      layout_.setWindow(range.index, part);
    }
    stage.body = unwrappedBodyOf(region, nest_.steps.front());
    layout_.keepRegion(stage);
    Block sweep = blockOf(Comment{stage.array});
    emitter_.emit({.stage = stage,
                   .along = region.along,
                   .tiling = bindTiling(lifting_, region.value, scopeOf(stage.ranges, region.along))},
                  sweep);
    append(block, onlyIf(hasElements, std::move(sweep)));
  }

  void lowerStep(const Step &step, const Split *split, Block &block) {
    if (step.asWritten) {
      Definition definition = *step.asWritten;
      const std::vector<Expr> indices = indicesOf(definition.ranges);
      definition.ranges.erase(definition.ranges.begin(),
                              definition.ranges.begin() + static_cast<std::ptrdiff_t>(nest_.outer.size()));
      if (definition.scan) {
        definition.scan->axis -= nest_.outer.size();
      }
      append(block, lowerDefinition(arraysOf(lowering_.program), definition, facts_, indices));
      return;
    }
    for (const Stage &stage : step.stages) {
      if (nest_.contracted.contains(stage.array)) {
        layout_.keep(stage, {}, false);
      }
    }
    if (isRegular(step)) {
      lowerFold(step, split, block);
      return;
    }
    const Stage &stage = step.stages.front();
    const std::string name = stageNameOf(stage.array, lowering_.program);
    block.emplace_back(Comment{name});
    emitter_.emit({.stage = stage,
                   .along = step.along,
                   .upcoming = upcomingIn(step),
                   .tiling = bindTiling(lifting_, step.name.empty() ? "" : name, scopeOf(stage.ranges, step.along))},
                  block);
  }

  /// The last pass over a row finds it in cache, so it can fetch the row that the first pass reads next.
  std::vector<Expr> upcomingIn(const Step &step) const {
    const Step &first = nest_.steps.front();
    std::vector<Expr> upcoming;
    if (&step != &nest_.steps.back() || !first.along || !first.locals.empty() || nest_.outer.empty() ||
        lifting_.prefetch == 0) {
      return upcoming;
    }
    const Expr row = nest_.outer.back().index;
    for (const Expr access : collect(step.stages.front().body, Op::Load)) {
      const auto isStreamed = [&](Expr other) {
        return other.name() == access.name() && other.uses(first.along->index);
      };
      if (access.uses(row) && std::ranges::any_of(loadsOf(first), isStreamed) &&
          std::ranges::none_of(access.operands(), readsMemory)) {
        upcoming.push_back(substitute(access, {{row, row + lifted_.blocks.back().size * lifting_.prefetch}}));
      }
    }
    return upcoming;
  }

  std::vector<Range> outerBox() const {
    return mapped(nest_.outer, [&](const Range &outer) { return layout_.flatten(outer); });
  }

  /// Most blocks lie wholly inside their masks, and need not test each element. `reach` spans the block's indices.
  void emitMasked(const BlockSweep &sweep, const Step &stream, const Range &reach, Expr index, Block &block) {
    std::vector<Range> box = outerBox();
    box.push_back(reach);
    BlockSweep unmasked = sweep;
    Expr isInside = boolConstant(true);
    for (const Expr mask : masks_) {
      const Expr tested = substitute(mask, {{reach.index, index}});
      const Expr body =
          substitute(unmasked.stage.body, {{tested, boolConstant(true)}, {negation(tested), boolConstant(false)}});
      const Expr holds = holdsInBox(layout_.flatten(mask), box, true, facts_);
      if (body != unmasked.stage.body && !isConstant(holds, 0) && isUniform(holds, stream)) {
        unmasked.stage.body = body;
        isInside = both(isInside, holds);
      }
    }
    if (unmasked.stage.body == sweep.stage.body) {
      emitter_.emit(sweep, block);
      return;
    }
    If choice{isInside, {}};
    emitter_.emit(unmasked, choice.then);
    emitter_.emit(sweep, choice.otherwise);
    block.emplace_back(std::move(choice));
  }

  /// The stream's range without the ends that a mask hides from every element of this block.
  Range visibleRange(const Step &stream, Block &block) const {
    const Range whole = layout_.flatten(*stream.along);
    Range range = whole;
    for (const Expr mask : masks_) {
      const Range part = partWhere(holdsInBox(layout_.flatten(mask), outerBox(), false, facts_), range, whole);
      if ((part.begin == range.begin || isUniform(part.begin, stream)) &&
          (part.end == range.end || isUniform(part.end, stream))) {
        range = part;
      }
    }
    if (range.begin == whole.begin && range.end == whole.end) {
      return range;
    }
    lowering_.program.choose(Choice::SkippedBlocks);
    const std::vector<Premise> premises = premisesOfMasks(stream, lowering_.program);
    if (premises.empty()) {
      return range;
    }
    const Expr maySkip = freshVariable("may_skip", Type::Bool);
    block.emplace_back(Let{maySkip, boolConstant(true), true, boolConstant(true)});
    for (Premise premise : premises) {
      std::erase_if(premise.ranges, [&](const Range &axis) { return !layout_.isSwept(axis); });
      std::ranges::transform(premise.ranges, premise.ranges.begin(),
                             [&](const Range &axis) { return layout_.flatten(axis); });
      append(block, insideLoops(premise.ranges, {If{negation(layout_.flatten(premise.holds)),
                                                    {Assign{maySkip, boolConstant(false)}}}}));
    }
    return {range.index, select(maySkip, range.begin, whole.begin), select(maySkip, range.end, whole.end)};
  }

  /// Whether the task can compute `value` before it enters the stream.
  bool isUniform(Expr value, const Step &stream) const {
    const auto varies = [&](const Range &range) { return value.uses(range.index) && layout_.isSwept(range); };
    const auto stageVaries = [&](const Stage &stage) { return std::ranges::any_of(stage.ranges, varies); };
    return std::ranges::none_of(stream.stages, stageVaries) &&
           std::ranges::all_of(collect(value, Op::Load), [&](Expr access) {
             return std::ranges::all_of(access.freeVariables(), [&](Expr variable) {
               return variable.serial() == 0 || findRange(nest_.outer, variable) != nullptr;
             });
           });
  }

  void lowerFold(const Step &fold, const Split *split, Block &block) {
    const std::int64_t serial = lifting_.factorOf(Level::Serial);
    const Step stream =
        lifting_.factorOf(Level::Strand) > 1 ? substitute(fold, {{fold.along->index, freshVariable("place")}}) : fold;
    const Facts outside = facts_;
    const Range whole = layout_.flatten(*stream.along);
    const std::string &name = whole.index.name();
    for (const Stage &stage : stream.stages) {
      emitter_.emit({{stage.array, stage.indices, stage.ranges, Fold::init(stage)}}, block);
    }
    Block inside;
    masks_ = masksOf(stream);
    Range range = visibleRange(stream, inside);
    range = {range.index, named(range.begin, name + "_first", inside), named(range.end, name + "_stop", inside)};
    Expr longest = whole.end - whole.begin;
    if (split != nullptr) {
      // Chunks end on whole tiles, but not on whole blocks, which would leave the last far shorter than the others.
      const std::int64_t unit = std::max<std::int64_t>(serial / 16, 1);
      const Expr each = named(ceilDivide(range.end - range.begin, split->chunks * unit) * unit, "chunk_length", inside);
      longest = isConstant(each) ? each : longest;
      range.begin = named(range.begin + chunk_ * each, name + "_from", inside);
      range.end = named(minimum(range.end, range.begin + each), name + "_to", inside);
    }

    const FoldSweeps sweeps = sweepsOf(fold, lifted_, range, lowering_.program);
    Block walk;
    for (const BlockSweep &sweep : sweeps.once) {
      layout_.keep(sweep.stage, {}, sweep.isPacked);
      walk.emplace_back(Comment{sweep.name()});
      emitter_.emit(sweep, walk);
    }
    Loop loop{freshVariable(name + "_start"), range.begin, range.end, serial, {}, LoopKind::Serial, "cache block"};
    const Expr length = range.end - range.begin;
    const bool isOneBlock = isConstant(length) && 0 < length.integer() && length.integer() <= serial;
    const Window part = isOneBlock ? Window{range.begin, range.end, length.integer()}
                                   : window(loop.index, range, {indexConstant(serial), serial}, loop.body);
    facts_ = facts_.assuming(lessEqual(whole.begin, part.begin)).assuming(lessEqual(part.end, whole.end));
    layout_.setWindow(range.index, part);
    if (sweeps.order) {
      layout_.keep(*sweeps.order, range.index, false);
      lowering_.taskBuffers.at(sweeps.order->array).reordersFrom = part.begin;
      append(loop.body, orderOfBlock(sweeps.order->array, range, part));
    }
    emitter_.enterStream(range.index);
    for (const BlockSweep &sweep : sweeps.perBlock) {
      layout_.keep(sweep.stage, range.index, sweep.isPacked);
      loop.body.emplace_back(Comment{sweep.name()});
      emitMasked(sweep, stream, sweeps.order ? range : Range{range.index, part.begin, part.end},
                 sweeps.order ? elementOf(*sweeps.order) : range.index, loop.body);
    }
    append(loop.body,
           emitter_.afterBlock(stream, range, part, longest, split != nullptr ? split->formula : indexConstant(1)));
    append(walk, isOneBlock ? std::move(loop.body) : blockOf(std::move(loop)));
    append(inside, onlyIf(less(range.begin, range.end), std::move(walk)));
    // The bounds of a mask may read data that exists only if the stream is not empty.
    append(block, masks_.empty() ? std::move(inside) : blockOf(If{less(whole.begin, whole.end), std::move(inside)}));
    facts_ = outside;
  }

  /// The places take their rows in turn from equal parts of the chunk. The few that fill no round keep their own.
  Block orderOfBlock(const std::string &array, const Range &chunk, const Window &part) const {
    const Expr strands = indexConstant(lifting_.factorOf(Level::Strand));
    const Expr count = part.end - part.begin;
    Block block;
    const Expr first = named(chunk.begin + floorDivide(part.begin - chunk.begin, strands), "first", block);
    const Expr apart = named(floorDivide(chunk.end - chunk.begin, strands), "apart", block);
    Loop rounds{freshVariable("round"), indexConstant(0), floorDivide(count, strands), 1, {},
                LoopKind::Serial,       "strands"};
    for (std::int64_t strand = 0; strand < strands.integer(); ++strand) {
      rounds.body.emplace_back(Store{array, rounds.index * strands + strand, first + rounds.index + apart * strand});
    }
    const Expr place = freshVariable("place");
    const Loop rest{place, rounds.end * strands, count, 1, {Store{array, place, part.begin + place}}};
    append(block, {rounds, rest});
    return block;
  }

  Block storePartials(const Split &split) {
    Block block;
    for (const Stage &stage : nest_.steps.front().stages) {
      Stage copy{split.partials.at(stage.array), stage.indices, stage.ranges, elementOf(stage)};
      copy.indices.insert(copy.indices.begin(), chunk_);
      emitter_.emit({copy}, block);
    }
    return block;
  }

  const LiftedNest &lifted_;
  const Nest &nest_;
  const Lifting &lifting_;
  Lowering &lowering_;
  Layout layout_;
  Facts facts_;
  SweepEmitter emitter_;
  Expr chunk_;
  std::vector<Expr> masks_;
};

} // namespace

Block lowerTask(const LiftedNest &lifted, Expr task, Lowering &lowering) {
  return TaskLowerer(lifted, lowering).run(task);
}

} // namespace moa::onf
