#pragma once

#include "compiler/lower/gpu/loops.h"
#include "compiler/program/fold.h"
#include "compiler/program/masks.h"
#include "compiler/symbolic/polynomial.h"

namespace moa::onf::gpu {

/// One launch in which each gang folds a chunk of the terms, and then a merge of their results in a fixed order.
class SplitFold {
public:
  SplitFold(DeviceLoops &loops, const Program &program, const Step &step, const Lifting &lifting)
      : loops_(loops), program_(program), step_(step), along_(*step.along), nest_(step, lifting, program),
        blockSize_(lifting.factorOf(Level::Serial, along_.index.name())),
        shortestChunk_(std::max(blockSize_, lifting.factorOf(Level::Chunk))) {}

  void lower(const Machine &machine, const Destination &host) {
    countChunks(indexConstant(machine.gangs), host);
    const Destination after = {host.block, host.facts.assuming(less(indexConstant(0), chunks_))};
    std::vector<Range> tasks = nest_.frame;
    tasks.push_back({chunk_, indexConstant(0), chunks_});
    ExprMap<std::int64_t> gangs = nest_.gangs;
    gangs[chunk_] = 1;
    host.block->emplace_back(Comment{"Each gang reduces one chunk of " + along_.index.name() + "."});
    loops_.loops(tasks, {}, after, [&](const Destination &gang) { foldChunk(gang); }, &gangs);

    host.block->emplace_back(Comment{"The chunks' partial results are merged in a fixed order."});
    const Fold merged = fold_.merge([&](const Stage &stage) { return partialOf(stage); });
    const auto mergeOf = [&](const Stage &stage, const std::vector<Range> &ranges) {
      return ElementNest{elementOf(*std::ranges::find(fold_.state, stage.array, &Stage::array)), ranges,
                         reduce(stage.reducer, chunk_, chunks_, stage.body), lastOwnAxis(stage)};
    };
    if (!isRepaired(step_)) {
      for (const Stage &stage : merged.state) {
        gangs = gangsForAll(stage.ranges, lastOwnAxis(stage), machine.lanes);
        loops_.compute(mergeOf(stage, stage.ranges), after, &gangs);
      }
      return;
    }
    // A sum needs its leader's merged value, so one gang merges both.
    const EmitAt mergeAll = [&](const Destination &gang) {
      for (const Stage &stage : merged.state) {
        loops_.compute(mergeOf(stage, ownRanges(stage)), gang);
      }
    };
    loops_.loops(nest_.frame, {}, after, mergeAll, &nest_.gangs);
  }

private:
  [[nodiscard]] std::vector<Range> ownRanges(const Stage &stage) const { return without(stage.ranges, nest_.frame); }

  /// What the lanes take in a loop over partial results. If the stage has no axis of its own, they take the chunks.
  [[nodiscard]] Expr lastOwnAxis(const Stage &stage) const {
    const std::vector<Range> own = without(innermostAxes(stage.ranges), nest_.frame);
    return own.empty() ? chunk_ : own.back().index;
  }

  /// The stage's indices that are in the frame, or those that are its own, and the extents that they are stored in.
  [[nodiscard]] std::pair<std::vector<Expr>, std::vector<Expr>> axesOf(const Stage &stage, bool inFrame) const {
    std::pair<std::vector<Expr>, std::vector<Expr>> axes;
    for (std::size_t axis = 0; axis < stage.indices.size(); ++axis) {
      if ((findRange(nest_.frame, stage.indices[axis]) != nullptr) == inFrame) {
        axes.first.push_back(stage.indices[axis]);
        axes.second.push_back(program_.arrays.at(stage.array).storage[axis]);
      }
    }
    return axes;
  }

  /// No more than fill the `wanted` gangs, so the partial results do not grow with the fold's length.
  void countChunks(Expr wanted, const Destination &host) {
    const Expr one = indexConstant(1);
    Expr tasks = productOf(axesOf(fold_.state.front(), true).second);
    for (const Stage &stage : fold_.state) {
      tasks = maximum(tasks, productOf(axesOf(stage, true).second));
    }
    const auto longest = factsWithin(host.facts, nest_.frame).upperBoundInSizes(along_.end);
    const Expr most = longest ? maximum(one, ceilDivide(*longest, indexConstant(shortestChunk_))) : wanted;
    chunks_ = loops_.let("chunks", maximum(one, minimum(most, floorDivide(wanted, maximum(one, tasks)))), host);
    slots_ = minimum(tasks * most, tasks + wanted);
  }

  static Type runningTypeOf(const Stage &stage) {
    return mayDrift(stage.reducer, stage.body.type()) ? Type::F64 : stage.body.type();
  }

  /// The stage's element, for chunk `chunk_`, in an array of partial results that is made on first use.
  Expr partialOf(const Stage &stage, const std::string &suffix = "_part") {
    const auto [entry, isNew] = partials_.try_emplace(stage.array + suffix);
    if (isNew) {
      const auto [frame, frameExtents] = axesOf(stage, true);
      const auto [own, ownExtents] = axesOf(stage, false);
      const Expr slot = gamma(frame, frameExtents) * chunks_ + chunk_;
      entry->second = loops_.addBuffer(entry->first, runningTypeOf(stage), slots_ * capacityOf(ownExtents),
                                       slot * productOf(ownExtents) + gamma(own, ownExtents));
    }
    return entry->second;
  }

  /// Gives `value` to each element of the stage's own axes, and returns where it is: a register if there are none.
  Expr keep(const Stage &stage, const std::string &suffix, Expr value, const Destination &to) {
    if (ownRanges(stage).empty()) {
      return loops_.let(stage.array + suffix, value, to, suffix == "_part");
    }
    const Expr element = partialOf(stage, suffix);
    loops_.compute({element, ownRanges(stage), value, lastOwnAxis(stage)}, to);
    return element;
  }

  /// The fold's range without the ends that a mask hides from the whole gang.
  [[nodiscard]] Range visibleRange(const Destination &gang) const {
    const auto isFixed = [&](Expr index) { return index.serial() == 0 || findRange(nest_.frame, index) != nullptr; };
    Range range = along_;
    for (const Expr mask : masksOf(step_)) {
      const Range part =
          partWhere(holdsInBox(mask, without(nest_.axes, nest_.frame), false, gang.facts), range, along_);
      const auto isKnown = [&](Expr end, Expr old) {
        return end == old ||
               (std::ranges::all_of(end.freeVariables(), isFixed) && loadsStayInRange(end, gang.facts, program_));
      };
      if (isKnown(part.begin, range.begin) && isKnown(part.end, range.end)) {
        range = part;
      }
    }
    if (range.begin == along_.begin && range.end == along_.end) {
      return range;
    }
    const Expr maySkip = premisesHold(gang);
    return {range.index, select(maySkip, range.begin, along_.begin), select(maySkip, range.end, along_.end)};
  }

  [[nodiscard]] Expr premisesHold(const Destination &gang) const {
    Expr all = boolConstant(true);
    for (auto [holds, ranges] : premisesOfMasks(step_, program_)) {
      for (ranges = without(ranges, nest_.frame); !ranges.empty(); ranges.pop_back()) {
        holds = reduce(Op::And, ranges.back().index, ranges.back().end, holds);
      }
      all = both(all, holds);
    }
    if (isConstant(all)) {
      return all;
    }
    const Expr maySkip = loops_.let("may_skip", boolConstant(true), gang, true);
    std::get<Let>(gang.block->back()).usually = boolConstant(true);
    // What they read need not exist if the fold is empty.
    const Expr hasTerms = less(indexConstant(0), along_.end);
    loops_.assign(maySkip, loops_.withLaneReductions(select(hasTerms, all, boolConstant(true)), gang), gang);
    return maySkip;
  }

  void foldChunk(const Destination &gang) {
    const Range whole = visibleRange(gang);
    const Expr length = maximum(indexConstant(0), whole.end - whole.begin);
    const Expr span = loops_.let("span", ceilDivide(length, chunks_ * blockSize_) * blockSize_, gang);
    const Expr first = loops_.let("first", whole.begin + chunk_ * span, gang);
    const Expr last = loops_.let("last", minimum(whole.end, first + span), gang);
    for (const Stage &stage : fold_.state) {
      running_[elementOf(stage)] = keep(stage, "_part", cast(runningTypeOf(stage), Fold::init(stage)), gang);
    }
    const Expr start = freshVariable(along_.index.name() + "0");
    loops_.loop({start, first, last}, LoopKind::Serial, gang, [&](const Destination &to) {
      const Expr count = loops_.let("count", minimum(indexConstant(blockSize_), last - start), to);
      foldBlock({along_.index, indexConstant(0), count}, start, to);
    });
    auto &blocks = std::get<Loop>(gang.block->back());
    blocks.step = blockSize_;
    blocks.role = "blocks";
    for (const Stage &stage : fold_.state) {
      if (ownRanges(stage).empty()) {
        loops_.assign(partialOf(stage), running_.at(elementOf(stage)), gang);
      }
    }
  }

  /// `block` counts from 0 at the term `start` of the fold.
  void foldBlock(const Range &block, Expr start, const Destination &to) {
    const Fold::ValueOf running = [&](const Stage &stage) { return running_.at(elementOf(stage)); };
    std::map<std::string, Expr> before;
    for (const Stage &stage : fold_.state) {
      if (fold_.leads(stage)) {
        before[stage.array] = keep(stage, "_before", running(stage), to);
      }
    }
    Substitution known = running_;
    known[along_.index] = along_.index + start;
    const auto share = [&](const std::string &owner, const std::string &name, Expr lane) {
      for (const auto &[formula, ownerOfValue] : nest_.blockValues) {
        if (ownerOfValue == owner) {
          const Expr values =
              loops_.addBuffer(name, formula.type(), indexConstant(blockSize_), block.index, Home::Task);
          loops_.compute({values, {block}, substitute(formula, known), lane}, to);
          known[formula] = values;
        }
      }
    };
    for (const Local &local : step_.locals) {
      share(local.value, fold_.state.front().array + "_inner", nest_.laneOf(local.value));
    }
    for (const Stage &stage : fold_.state) {
      share(stage.array, stage.array + "_terms", block.index);
      const Expr total = running(stage);
      const Expr carried =
          fold_.step(stage, total, [&](const Stage &leader) { return before.at(leader.array); }, running);
      const Expr added =
          cast(total.type(), reduce(stage.reducer, block.index, block.end, substitute(stage.body, known)));
      loops_.compute({total, ownRanges(stage), binary(stage.reducer, carried, added), nest_.laneOf(stage.array)}, to);
    }
  }

  DeviceLoops &loops_;
  const Program &program_;
  const Step &step_;
  Range along_;
  GpuNest nest_;
  Fold fold_{nest_.stages};
  std::int64_t blockSize_;
  std::int64_t shortestChunk_;
  Expr chunk_ = freshVariable("chunk");
  Expr chunks_;
  /// A bound in sizes on the number of gangs, which never falls as a size grows.
  Expr slots_;
  std::map<std::string, Expr> partials_;
  /// Where each stage's element is while a gang works on its chunk.
  Substitution running_;
};

} // namespace moa::onf::gpu
