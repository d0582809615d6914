#include "compiler/lower/gpu/split_stream.h"

#include "compiler/lower/gpu/frames.h"
#include "compiler/plan/partition.h"
#include "compiler/plan/storage.h"
#include "compiler/program/fold.h"
#include "compiler/program/masks.h"
#include "compiler/program/wide_totals.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"
#include "compiler/symbolic/walk.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace moa::onf::gpu {
namespace {

/// A block has this many terms for each lane. Its values are the gang's only private arrays.
constexpr std::int64_t termsPerLane = 2;

class SplitStream {
public:
  SplitStream(Lifting &lifting, const Program &program, const Step &stream, FramedStream framed)
      : lifting_(lifting), program_(program), along_(*stream.along), visible_(visibleWhere(stream)),
        premises_(premisesOfMasks(stream, program)), stages_(std::move(framed.stages)), frame_(std::move(framed.frame)),
        innerReductions_(std::move(framed.sharedReductions)),
        blockSize_(indexConstant(termsPerLane * lifting.machine().lanes)) {}

  void lift(const Site &host) {
    lifting_.noteWholeAxis(along_);
    chooseChunks(host);
    const Site after = {host.block, host.facts.assuming(less(indexConstant(0), chunks_))};
    std::vector<Range> gangs = frame_;
    gangs.push_back({chunk_, indexConstant(0), chunks_});
    host.block->emplace_back(Comment{fmt::format("Each gang reduces one chunk of {}.", along_.index.name())});
    lifting_.launch(gangs, after, [&](const Site &gang) { reduceChunk(gang); });
    host.block->emplace_back(Comment{"The chunks' partial results are merged in a fixed order."});
    if (std::ranges::none_of(stages_, [](const Stage &stage) { return stage.repair.has_value(); })) {
      std::ranges::for_each(stages_,
                            [&](const Stage &stage) { liftNest(lifting_, mergeOf(stage, stage.ranges), true, after); });
      return;
    }
    // A sum needs its leader's merged value, so one gang merges both.
    lifting_.launch(frame_, after, [&](const Site &gang) {
      for (const Stage &stage : stages_) {
        liftNestInGang(lifting_, mergeOf(stage, ownRanges(stage)), gang);
      }
    });
  }

private:
  struct Axes {
    std::vector<Expr> indices;
    std::vector<Expr> extents;
  };

  [[nodiscard]] std::vector<Range> ownRanges(const Stage &stage) const {
    std::vector<Range> own = stage.ranges;
    std::erase_if(own, [&](const Range &range) { return findRange(frame_, range.index) != nullptr; });
    return own;
  }

  /// The stage's axes that are in the frame, or those that are its own, with the extents that they are stored in.
  [[nodiscard]] Axes axesOf(const Stage &stage, bool inFrame) const {
    const std::vector<Expr> storage = storageOf(lifting_.layout(), stage.array);
    Axes axes;
    for (std::size_t axis = 0; axis < storage.size(); ++axis) {
      if ((findRange(frame_, stage.indices[axis]) != nullptr) == inFrame) {
        axes.indices.push_back(stage.indices[axis]);
        axes.extents.push_back(storage[axis]);
      }
    }
    return axes;
  }

  /// Enough chunks to fill the machine's gangs, so the partial results do not grow with the stream's length.
  void chooseChunks(const Site &host) {
    const Expr one = indexConstant(1);
    const Expr wanted = indexConstant(lifting_.machine().gangs);
    Expr tasks = productOf(axesOf(stages_.front(), true).extents);
    for (const Stage &stage : stages_) {
      tasks = maximum(tasks, productOf(axesOf(stage, true).extents));
    }
    const std::optional<Expr> longest = factsWithin(host.facts, frame_).upperBoundInSizes(along_.end - along_.begin);
    const Expr blocks = longest ? maximum(one, ceilDivide(*longest, blockSize_)) : wanted;
    chunks_ = lifting_.hostLet("chunks", maximum(one, minimum(blocks, floorDivide(wanted, maximum(one, tasks)))), host);
    slots_ = minimum(tasks * blocks, tasks + wanted);
  }

  static Type runningTypeOf(const Stage &stage) {
    return mayDrift(stage.reducer, stage.body.type()) ? Type::F64 : stage.body.type();
  }

  /// The stage's element, for chunk `chunk_`, in an array of partial results that is made on first use.
  Expr partialOf(const Stage &stage, const std::string &suffix = "_part") {
    const auto [entry, isNew] = partials_.try_emplace(stage.array + suffix);
    if (isNew) {
      const Axes frame = axesOf(stage, true);
      const Axes own = axesOf(stage, false);
      const Expr slot = gamma(frame.indices, frame.extents) * chunks_ + chunk_;
      const Type type = runningTypeOf(stage);
      entry->second = load(lifting_.addBuffer(entry->first, type, slots_ * capacityOf(own.extents)), type,
                           {slot * productOf(own.extents) + gamma(own.indices, own.extents)});
    }
    return entry->second;
  }

  /// Gives `value` to each element of the stage's own axes, and returns where it is: a register if there are none.
  Expr keep(const Stage &stage, const std::string &suffix, Expr value, const Site &site) {
    if (ownRanges(stage).empty()) {
      return lifting_.let(stage.array + suffix, value, site, suffix == "_part");
    }
    const Expr element = partialOf(stage, suffix);
    liftNestInGang(lifting_, {element, ownRanges(stage), value}, site);
    return element;
  }

  /// The stream's range without the ends that a mask hides from the whole gang.
  [[nodiscard]] Range visibleRange(const Site &gang) const {
    const bool isUniform = std::ranges::all_of(visible_.freeVariables(), [&](Expr variable) {
      return variable.serial() == 0 || variable == along_.index || findRange(frame_, variable) != nullptr;
    });
    if (isConstant(visible_) || !isUniform) {
      return along_;
    }
    std::vector<Piece> pieces = partition(along_, select(visible_, indexConstant(1), indexConstant(0)), gang.facts);
    std::erase_if(pieces, [](const Piece &piece) { return isConstant(piece.body, 0); });
    if (pieces.empty()) {
      return along_;
    }
    const Expr maySkip = premisesHold(gang);
    return {along_.index, select(maySkip, pieces.front().begin, along_.begin),
            select(maySkip, pieces.back().end, along_.end)};
  }

  [[nodiscard]] Expr premisesHold(const Site &gang) const {
    Expr all = boolConstant(true);
    for (auto [holds, ranges] : premises_) {
      std::erase_if(ranges, [&](const Range &range) { return findRange(frame_, range.index) != nullptr; });
      for (std::size_t axis = ranges.size(); axis-- > 0;) {
        holds = reduceOver(Op::And, ranges[axis], holds);
      }
      all = both(all, holds);
    }
    if (isConstant(all)) {
      return all;
    }
    const Expr maySkip = lifting_.let("may_skip", boolConstant(true), gang, true);
    std::get<Let>(gang.block->back()).usually = boolConstant(true);
    // What they read need not exist if the stream is empty.
    const Expr hasTerms = less(indexConstant(0), along_.end - along_.begin);
    liftNestInGang(lifting_, {maySkip, {}, select(hasTerms, all, boolConstant(true))}, gang);
    return maySkip;
  }

  void reduceChunk(const Site &gang) {
    const Range whole = visibleRange(gang);
    const Expr length = maximum(indexConstant(0), whole.end - whole.begin);
    const Expr span = lifting_.let("span", ceilDivide(length, chunks_ * blockSize_) * blockSize_, gang);
    const Expr first = lifting_.let("first", whole.begin + chunk_ * span, gang);
    const Expr last = lifting_.let("last", minimum(whole.end, first + span), gang);
    for (const Stage &stage : stages_) {
      running_[elementOf(stage)] = keep(stage, "_part", identityOf(stage.reducer, runningTypeOf(stage)), gang);
    }
    const Expr start = freshVariable(along_.index.name() + "0");
    lifting_.loop({start, first, last}, LoopKind::Serial, gang, [&](const Site &site) {
      const Expr count = lifting_.let("count", minimum(blockSize_, last - start), site);
      reduceBlock({along_.index, indexConstant(0), count}, start, site);
    });
    auto &blocks = std::get<Loop>(gang.block->back());
    blocks.step = blockSize_.integer();
    blocks.role = "blocks";
    for (const Stage &stage : stages_) {
      if (ownRanges(stage).empty()) {
        lifting_.assign(partialOf(stage), running_.at(elementOf(stage)), gang);
      }
    }
  }

  /// `block` counts from 0 at the term `start` of the stream.
  void reduceBlock(const Range &block, Expr start, const Site &site) {
    const Fold fold{stages_};
    std::map<std::string, Expr> before;
    for (const Stage &stage : stages_) {
      if (fold.leads(stage)) {
        before[stage.array] = keep(stage, "_before", running_.at(elementOf(stage)), site);
      }
    }
    Substitution known = running_;
    known[along_.index] = along_.index + start;
    const auto share = [&](Expr value, const std::string &hint) {
      const Expr values =
          load(lifting_.addBuffer(hint, value.type(), blockSize_, Home::Task), value.type(), {block.index});
      liftNestInGang(lifting_, {values, {block}, substitute(value, known)}, site);
      known[value] = values;
    };
    for (const Expr reduction : innerReductions_) {
      if (!known.contains(reduction)) {
        share(reduction, stages_.front().array + "_inner");
      }
    }
    for (const Stage &stage : stages_) {
      for (const Expr shared : sharedByOwnAxes(stage, known)) {
        share(shared, stage.array + "_terms");
      }
      const Expr running = running_.at(elementOf(stage));
      const Expr carried = fold.step(
          stage, running, [&](const Stage &leader) { return before.at(leader.array); },
          [&](const Stage &leader) { return running_.at(elementOf(leader)); });
      const Expr added = cast(running.type(), reduceOver(stage.reducer, block, substitute(stage.body, known)));
      liftNestInGang(lifting_, {running, ownRanges(stage), binary(stage.reducer, carried, added)}, site);
    }
  }

  /// The largest costly parts of the stage's term that need none of its own axes, and so are worth computing once for
  /// each term of a block.
  [[nodiscard]] std::vector<Expr> sharedByOwnAxes(const Stage &stage, const Substitution &known) const {
    std::vector<Range> scope = stage.ranges;
    scope.push_back(along_);
    const std::vector<Range> own = ownRanges(stage);
    const auto isShared = [&](Expr node) {
      const auto isOwn = [&](const Range &range) { return findRange(own, range.index) != nullptr; };
      return node.uses(along_.index) &&
             std::ranges::none_of(own, [&](const Range &one) { return node.uses(one.index); }) &&
             std::ranges::none_of(rangesNeededBy(node, scope, program_), isOwn);
    };
    std::vector<Expr> shared;
    const bool isReused = !own.empty() || stage.repair;
    visit(stage.body, [&](Expr node) {
      if (!isReused || node.op() == Op::Reduce || known.contains(node) || !isFloat(node.type()) || !isCostly(node)) {
        return false;
      }
      if (isShared(node)) {
        shared.push_back(node);
        return false;
      }
      return !isExtentGuard(node);
    });
    return shared;
  }

  ElementNest mergeOf(const Stage &stage, const std::vector<Range> &ranges) {
    const Fold merged = Fold{stages_}.merge([&](const Stage &part) { return partialOf(part); });
    const Expr term = std::ranges::find(merged.state, stage.array, &Stage::array)->body;
    return {elementOf(stage), ranges, reduce(stage.reducer, chunk_, chunks_, term)};
  }

  Lifting &lifting_;
  const Program &program_;
  Range along_;
  Expr visible_;
  std::vector<Premise> premises_;
  std::vector<Stage> stages_;
  std::vector<Range> frame_;
  std::vector<Expr> innerReductions_;
  Expr blockSize_;
  Expr chunk_ = freshVariable("chunk");
  Expr chunks_;
  /// A bound in sizes on the number of gangs, which never falls as a size grows.
  Expr slots_;
  std::map<std::string, Expr> partials_;
  /// Where each stage's element is while a gang works on its chunk.
  Substitution running_;
};

bool isWorthSplitting(const Lifting &lifting, const Step &stream, const std::vector<Range> &frame, const Facts &facts) {
  Expr gangs = indexConstant(1);
  for (const Range &range : frame) {
    gangs = gangs * (range.end - range.begin);
  }
  const Expr block = indexConstant(termsPerLane * lifting.machine().lanes);
  return isConstant(gangs) && gangs.integer() * 2 <= lifting.machine().gangs &&
         !facts.proves(lessEqual(stream.along->end - stream.along->begin, block));
}

} // namespace

void liftStream(Lifting &lifting, const Program &program, const Step &stream, const Site &host) {
  FramedStream framed = framedStream(lifting, stream, host.facts);
  if (!keepsOrder(stream) &&
      (isRepaired(stream) || !stream.locals.empty() || isWorthSplitting(lifting, stream, framed.frame, host.facts))) {
    SplitStream(lifting, program, stream, std::move(framed)).lift(host);
    return;
  }
  for (const Stage &stage : framed.stages) {
    liftNest(lifting, wholeNestOf(stage, *stream.along), true, host);
  }
}

} // namespace moa::onf::gpu
