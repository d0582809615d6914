#include "compiler/lower/cpu/lower.h"

#include "compiler/lower/cpu/cascade.h"
#include "compiler/lower/cpu/task.h"
#include "compiler/lower/cpu/vectorize.h"
#include "compiler/lower/passes.h"
#include "compiler/lower/plain.h"
#include "compiler/onf/statements.h"
#include "compiler/plan/storage.h"
#include "compiler/program/fold.h"
#include "compiler/program/masks.h"
#include "compiler/schedule/placement.h"
#include "compiler/symbolic/traits.h"

#include <fmt/core.h>

namespace moa::onf {
namespace {

/// Whether no mask and no ragged extent makes one task longer than another.
bool hasEvenTasks(const Nest &nest) {
  const Step &first = nest.steps.front();
  const auto endsAt = [&](const Range &range) { return first.along->end.uses(range.index); };
  return !first.along || (std::ranges::none_of(nest.outer, endsAt) && isConstant(visibleWhere(first), 1));
}

/// The nest that folds the partial results of the chunks, and then does the steps that followed.
Nest mergeOf(Nest nest, const Split &split) {
  Step &fold = nest.steps.front();
  fold.locals.clear();
  fold.regions.clear();
  fold.along = Range{freshVariable("chunk"), indexConstant(0), split.chunks};
  const auto partialOf = [&](const Stage &stage) {
    std::vector<Expr> indices = stage.indices;
    indices.insert(indices.begin(), fold.along->index);
    return load(split.partials.at(stage.array), stage.body.type(), indices);
  };
  fold.stages = Fold{fold.stages}.merge(partialOf).state;
  return nest;
}

/// A merge has the blocks of the nest's last lifting, takes its chunks as one block, and has no register tiles.
Lifting liftingOfMerge(const NestView &merge, const Lifting &last) {
  Lifting lifting{.lifts = last.lifts, .grain = last.grain};
  std::erase_if(lifting.lifts,
                [](const Lift &lift) { return lift.level != Level::Thread && lift.level != Level::Lane; });
  lifting.lifts.push_back({"chunk", Level::Serial, std::min(merge.machine.maxThreads, 64)});
  for (const Sweep &sweep : merge.sweeps) {
    if (sweep.kind == Sweep::Operand && sweep.stage.body.op() != Op::Load) {
      lifting.kept.push_back({sweep.name});
    }
  }
  return lifting;
}

class KernelLowerer {
public:
  KernelLowerer(const Plan &plan, Program program, const Schedule &schedule, const Machine &machine)
      : program_(placeStages(std::move(program), schedule)), schedule_(schedule), lowering_{plan, machine, program_} {}

  Kernel run() {
    for (const Nest &nest : fuseIntoNests(program_, schedule_)) {
      if (!isConstant(outerElements(nest, program_.facts), 0)) {
        lowerNest(nest);
      }
    }
    kernel_.signature = lowering_.plan.signature;
    kernel_.checks = nameSubexpressions(lowerChecks(lowering_.plan));
    kernel_.body = nameSubexpressions(std::move(kernel_.body));
    kernel_.teamSize = program_.facts.simplify(minimum(team_, indexConstant(lowering_.machine.maxThreads)));
    program_.choose(Choice::Threads, less(indexConstant(1), kernel_.teamSize));
    kernel_.notes = program_.notes;
    kernel_.choices = program_.choices;
    listBuffers();
    return std::move(kernel_);
  }

private:
  /// A lifting, and the calls that take it.
  struct Variant {
    const Lifting *lifting;
    Expr guard;
  };

  void listBuffers() {
    std::set<std::string> listed;
    for (const Block *block : {&kernel_.checks, &kernel_.body}) {
      for (const std::string &name : arraysUsedBy(*block)) {
        const Array &array = program_.arrays.at(name);
        const auto &planned = partials_.contains(name) ? partials_ : lowering_.taskBuffers;
        if (!array.isParameter && listed.insert(name).second) {
          kernel_.buffers.push_back(planned.contains(name)
                                        ? planned.at(name)
                                        : Buffer{name, array.type, program_.facts.simplify(capacityOf(array.storage))});
        }
      }
    }
  }

  void lowerNest(const Nest &nest) {
    std::vector<Variant> variants;
    for (const Lifting &lifting : schedule_.liftings) {
      const Expr guard = lifting.nest == nest.name() ? conditionOf(nest, lifting, program_.facts) : boolConstant(false);
      if (!isConstant(guard, 0) && (variants.empty() || !isConstant(variants.back().guard, 1))) {
        variants.push_back({&lifting, guard});
      }
    }
    const std::optional<Split> split = planSplit(nest, variants);
    const NestView view(nest, program_, lowering_.machine);
    Block choice;
    for (auto variant = variants.rbegin(); variant != variants.rend(); ++variant) {
      program_.when = variant->guard;
      std::for_each(variant + 1, variants.rend(),
                    [&](const Variant &preferred) { program_.when = both(program_.when, negation(preferred.guard)); });
      Block tasks = shareOut(view, *variant->lifting, split ? &*split : nullptr, false);
      choice = choice.empty() ? std::move(tasks) : blockOf(If{variant->guard, std::move(tasks), std::move(choice)});
    }
    append(kernel_.body, std::move(choice));
    if (split) {
      const Nest merge = mergeOf(nest, *split);
      const NestView merging(merge, program_, lowering_.machine);
      program_.when = less(indexConstant(1), split->formula);
      program_.choose(Choice::Chunks);
      kernel_.body.emplace_back(
          If{less(indexConstant(1), split->chunks),
             shareOut(merging, liftingOfMerge(merging, *variants.back().lifting), &*split, true)});
    }
    program_.when = boolConstant(true);
    if (const Step &first = nest.steps.front(); isRegular(first) && !isConstant(visibleWhere(first), 1)) {
      program_.notes.push_back(
          fmt::format("In {}, blocks are skipped unless {}.", nest.name(), toString(visibleWhere(first))));
    }
  }

  std::optional<Split> planSplit(const Nest &nest, const std::vector<Variant> &variants) {
    Expr chunks;
    Expr slots = indexConstant(0);
    for (auto variant = variants.rbegin(); variant != variants.rend(); ++variant) {
      const Chunking chunking = chunkingOf(nest, *variant->lifting, lowering_.machine, program_.facts);
      chunks = chunks ? select(variant->guard, chunking.chunks, chunks) : chunking.chunks;
      slots = maximum(slots, chunking.slots);
    }
    chunks = program_.facts.simplify(chunks);
    if (isConstant(chunks, 1)) {
      return std::nullopt;
    }
    Split split{named(chunks, "chunks", kernel_.body), chunks, {}};
    for (const Stage &stage : nest.steps.front().stages) {
      Array array = program_.arrays.at(stage.array);
      Expr elements = slots;
      for (std::size_t axis = 0; axis < stage.ranges.size(); ++axis) {
        elements =
            findRange(nest.outer, stage.ranges[axis].index) != nullptr ? elements : elements * array.storage[axis];
      }
      array.storage.insert(array.storage.begin(), split.chunks);
      array.shape = array.storage;
      const std::string name = addArray(program_, stageNameOf(stage.array, program_) + "_partial", array);
      partials_.emplace(name, Buffer{name, array.type, program_.facts.simplify(elements)});
      split.partials.emplace(stage.array, name);
    }
    return split;
  }

  /// The loop over a nest's tasks. Blocks that are smaller than the grain are handed out several at a time.
  Block shareOut(const NestView &view, const Lifting &lifting, const Split *split, bool merges) {
    const Facts &facts = program_.facts;
    const Nest &nest = view.nest;
    const LiftedNest lifted{view, lifting, blocksOf(nest, lifting, facts), merges ? nullptr : split, merges};
    const Expr blocks = facts.simplify(blockCount(nest, lifted.blocks, facts));
    Expr work = workPerElement(nest, facts) * (merges ? split->chunks : indexConstant(1));
    if (!merges) {
      Expr tasks = blocks * (split != nullptr ? split->formula : indexConstant(1));
      tasks = isInSizes(tasks) ? tasks : indexConstant(lowering_.machine.maxThreads);
      const Expr worthWaking =
          floorDivide(outerElements(nest, facts) * work, atLeastOne(indexConstant(2 * lifting.grain)));
      team_ = maximum(team_, minimum(tasks, worthWaking));
    }
    for (std::size_t axis = 0; axis < nest.outer.size(); ++axis) {
      work = work * minimum(lifted.blocks[axis].size, lengthOf(nest.outer[axis], facts));
    }
    const Expr count = lifted.split != nullptr ? blocks * split->chunks : blocks;
    const Expr grain = facts.simplify(atLeastOne(floorDivide(indexConstant(lifting.grain), atLeastOne(work))));
    Loop tasks{freshVariable("block"), indexConstant(0), count};
    tasks.body = lowerTask(lifted, tasks.index, lowering_);
    if (const Step &first = nest.steps.front(); !first.asWritten || !first.asWritten->isChecked) {
      useVectorFunctions(tasks.body, lowering_.plan);
    }
    Block block;
    if (!isConstant(grain, 1) && !isConstant(count, 1)) {
      const Expr all = named(count, "blocks", block);
      const Expr each = named(grain, "grain", block);
      const Expr task = freshVariable("task");
      tasks.runsTasks = true;
      tasks.begin = task * each;
      tasks.end = minimum(task * each + each, all);
      tasks = {task, indexConstant(0), ceilDivide(all, each), 1, blockOf(std::move(tasks))};
    }
    tasks.kind = LoopKind::Threads;
    tasks.role = "threads";
    tasks.isEven = hasEvenTasks(nest);
    block.emplace_back(std::move(tasks));
    return block;
  }

  Program program_;
  const Schedule &schedule_;
  Lowering lowering_;
  Kernel kernel_;
  Expr team_ = indexConstant(1);
  std::map<std::string, Buffer> partials_;
};

} // namespace

Kernel lowerCpu(const Plan &plan, Program program, const Schedule &schedule, const Machine &machine) {
  return KernelLowerer(plan, std::move(program), schedule, machine).run();
}

} // namespace moa::onf
