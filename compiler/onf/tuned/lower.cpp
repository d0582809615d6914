#include "compiler/onf/tuned/lower.h"

#include "compiler/onf/naming.h"
#include "compiler/onf/plain.h"
#include "compiler/onf/statements.h"
#include "compiler/onf/tuned/cascade.h"
#include "compiler/onf/tuned/invariants.h"
#include "compiler/onf/tuned/streams.h"
#include "compiler/onf/tuned/task.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"

#include <algorithm>
#include <fmt/core.h>

namespace moa::onf {
namespace {

/// Element operations that pay for waking a thread, and for handing out a task: microseconds, in both cases.
constexpr std::int64_t workPerThread = 65536;
constexpr std::int64_t workPerTask = 32768;

Expr atLeastOne(Expr value) { return maximum(value, indexConstant(1)); }

/// Whether no mask and no ragged extent makes one task longer than another.
bool hasEvenTasks(const Nest &nest) {
  const Step &first = nest.steps.front();
  const auto usesOuter = [&](Expr value) {
    return std::ranges::any_of(nest.outer, [&](const Range &range) { return value.uses(range.index); });
  };
  return !first.along || (!usesOuter(first.along->end) && isConstant(visibleWhere(first), 1));
}

/// The nest that reduces the partial results of the chunks, and then does the steps that followed the stream.
/// The merge is itself a stream, over the chunks, and takes the same repair.
Nest mergeOf(const Nest &nest, const Split &split) {
  Nest merge = nest;
  Step &stream = merge.steps.front();
  stream.locals.clear();
  stream.along = Range{freshVariable("chunk"), indexConstant(0), split.chunks};
  const auto partialOf = [&](const Stage &stage) {
    std::vector<Expr> indices = stage.indices;
    indices.insert(indices.begin(), stream.along->index);
    return load(split.partials.at(stage.array), stage.body.type(), indices);
  };
  for (Stage &stage : stream.stages) {
    stage.body = partialOf(stage);
    if (stage.repair) {
      const Stage &leader = *std::ranges::find(stream.stages, stage.repair->leader, &Stage::array);
      stage.body = repairFactor(*stage.repair, partialOf(leader), elementOf(leader)) * stage.body;
    }
  }
  return merge;
}

class KernelLowerer {
public:
  KernelLowerer(const Plan &plan, const Machine &machine)
      : program_(hoistInvariants(keepLocal(findStreams(plan)))), lowering_{plan, machine, program_} {}

  Kernel run() {
    kernel_.signature = lowering_.plan.signature;
    kernel_.checks = nameSubexpressions(lowerChecks(lowering_.plan));
    for (const Nest &nest : fuseIntoNests(program_)) {
      lowerNest(nest);
    }
    kernel_.body = nameSubexpressions(std::move(kernel_.body));
    kernel_.teamSize = program_.facts.simplify(minimum(team_, indexConstant(lowering_.machine.maxThreads)));
    kernel_.notes = program_.notes;
    listBuffers();
    return std::move(kernel_);
  }

private:
  void listBuffers() {
    std::set<std::string> listed;
    for (const Block *block : {&kernel_.checks, &kernel_.body}) {
      for (const std::string &name : arraysUsedBy(*block)) {
        const Array &array = program_.arrays.at(name);
        if (array.isParameter || !listed.insert(name).second) {
          continue;
        }
        const auto kept = lowering_.taskBuffers.find(name);
        const auto partial = partialElements_.find(name);
        const Expr elements = partial != partialElements_.end() ? partial->second : productOf(array.storage);
        kernel_.buffers.push_back(kept != lowering_.taskBuffers.end()
                                      ? kept->second
                                      : Buffer{name, array.type, program_.facts.simplify(elements)});
      }
    }
  }

  Expr outerElements(const Nest &nest) const {
    Expr elements = indexConstant(1);
    for (const Range &range : nest.outer) {
      elements = elements * program_.facts.upperBoundInSizes(range.end - range.begin).value();
    }
    return program_.facts.simplify(elements);
  }

  static std::int64_t blockCapacity(const Lifting &lifting) {
    std::int64_t capacity = 1;
    for (const Blocking &blocking : lifting.blocks) {
      capacity *= blocking.capacity;
    }
    return capacity;
  }

  /// Chunks follow from the sizes alone, never from the number of threads, so that results repeat.
  std::optional<Split> planSplit(const Nest &nest, const std::vector<Lifting> &liftings) {
    const Step &stream = nest.steps.front();
    const auto streams = std::ranges::count_if(nest.steps, [](const Step &step) { return step.along.has_value(); });
    const std::optional<Expr> length =
        isRegular(stream) && streams == 1 ? factsWithin(program_.facts, nest.outer).upperBoundInSizes(stream.along->end)
                                          : std::nullopt;
    if (!length) {
      return std::nullopt;
    }
    const std::int64_t tasks = lowering_.machine.maxThreads;
    Expr chunks;
    Expr slots = indexConstant(0);
    for (auto lifting = liftings.rbegin(); lifting != liftings.rend(); ++lifting) {
      const auto pieces = [&](std::int64_t times) {
        return floorDivide(*length, indexConstant(times * lifting->shortestChunk));
      };
      // A few tasks are worth short chunks. Past eight, chunks grow longer, which keeps the partial results a small
      // share of what is read.
      const Expr few =
          minimum(floorDivide(*length, indexConstant(std::max<std::int64_t>(lifting->shortestChunk / 2, 512))) * 2,
                  indexConstant(4));
      const Expr many = minimum(
          minimum(pieces(2) * 2,
                  floorDivide(*length, indexConstant(8 * std::max<std::int64_t>(lifting->shortestChunk, 512))) * 2 + 8),
          indexConstant(tasks));
      const Expr blocks = atLeastOne(blockCount(nest, *lifting));
      const Expr wanted = atLeastOne(maximum(minimum(ceilDivide(indexConstant(4), blocks), few),
                                             minimum(ceilDivide(indexConstant(tasks), blocks), many)));
      chunks = chunks ? select(lifting->when, wanted, chunks) : wanted;
      slots = maximum(
          slots, minimum(outerElements(nest) * maximum(few, many), indexConstant(2 * tasks * blockCapacity(*lifting))));
    }
    chunks = program_.facts.simplify(chunks);
    if (isConstant(chunks, 1)) {
      return std::nullopt;
    }
    Split split{
        isConstant(chunks) ? chunks : freshVariable("chunks"), isInSizes(chunks) ? chunks : indexConstant(tasks), {}};
    if (!isConstant(chunks)) {
      kernel_.body.emplace_back(Let{split.chunks, chunks});
    }
    for (const Stage &stage : stream.stages) {
      Array array = program_.arrays.at(stage.array);
      Expr elements = slots;
      for (std::size_t axis = 0; axis < stage.ranges.size(); ++axis) {
        elements =
            findRange(nest.outer, stage.ranges[axis].index) != nullptr ? elements : elements * array.storage[axis];
      }
      array.storage.insert(array.storage.begin(), split.chunks);
      array.shape = array.storage;
      const std::string name = addArray(program_, stage.array + "_partial", array);
      split.partials.emplace(stage.array, name);
      partialElements_.emplace(name, elements);
    }
    return split;
  }

  void lowerNest(const Nest &nest) {
    if (isConstant(outerElements(nest), 0)) {
      return;
    }
    const std::vector<Lifting> liftings = chooseLiftings(nest, program_, lowering_.machine);
    const std::optional<Split> split = planSplit(nest, liftings);
    const Expr work = workPerElement(nest, program_.facts);
    append(kernel_.body, lowerLiftings(nest, liftings, split, work));
    Expr tasks = indexConstant(1);
    for (const Lifting &lifting : liftings) {
      const Expr blocks = blockCount(nest, lifting);
      tasks = maximum(tasks, isInSizes(blocks) ? blocks * (split ? split->mostChunks : indexConstant(1))
                                               : outerElements(nest));
    }
    team_ = maximum(team_, minimum(tasks, floorDivide(outerElements(nest) * work, indexConstant(workPerThread))));
    for (const Lifting &lifting : liftings) {
      describe(nest, lifting, split.has_value());
    }
    if (split) {
      const Nest merge = mergeOf(nest, *split);
      Lifting lifting = chooseLiftings(merge, program_, lowering_.machine).back();
      lifting.strands = 1;
      lifting.isCold = true;
      lifting.streamBlock = std::min<std::int64_t>(lifting.streamBlock, lowering_.machine.maxThreads);
      kernel_.body.emplace_back(
          If{less(indexConstant(1), split->chunks),
             lowerLiftings(merge, {lifting}, std::nullopt, workPerElement(merge, program_.facts) * split->chunks)});
    }
  }

  Block lowerLiftings(const Nest &nest, const std::vector<Lifting> &liftings, const std::optional<Split> &split,
                      Expr work) {
    Block choice;
    for (auto lifting = liftings.rbegin(); lifting != liftings.rend(); ++lifting) {
      Block tasks = shareOut(nest, *lifting, split, work);
      choice = choice.empty() ? std::move(tasks) : Block{If{lifting->when, std::move(tasks), std::move(choice)}};
    }
    return choice;
  }

  /// The loop over a nest's tasks. Small blocks are handed out several at a time.
  Block shareOut(const Nest &nest, const Lifting &lifting, const std::optional<Split> &split, Expr work) {
    const Facts &facts = program_.facts;
    for (std::size_t axis = 0; axis < nest.outer.size(); ++axis) {
      work = work * minimum(lifting.blocks[axis].size, nest.outer[axis].end - nest.outer[axis].begin);
    }
    const Expr chunks = split ? split->chunks : indexConstant(1);
    const Expr count = facts.simplify(maximum(blockCount(nest, lifting), indexConstant(0))) * chunks;
    const Expr grain = facts.simplify(atLeastOne(floorDivide(indexConstant(workPerTask), atLeastOne(work))));
    const bool isEven = hasEvenTasks(nest);
    const Expr part = freshVariable("block");
    Block body = lowerTask(nest, lifting, split, part, lowering_);
    if (isConstant(grain, 1) || isConstant(count, 1)) {
      return {Loop{part, indexConstant(0), count, 1, std::move(body), LoopKind::Threads, "threads", {}, 1, isEven}};
    }
    Block block;
    const Expr blocks = named(count, "blocks", block);
    const Expr each = named(grain, "grain", block);
    const Expr task = freshVariable("task");
    const Loop run{part, task * each, minimum(task * each + each, blocks), 1, std::move(body)};
    block.emplace_back(
        Loop{task, indexConstant(0), ceilDivide(blocks, each), 1, {run}, LoopKind::Threads, "threads", {}, 1, isEven});
    return block;
  }

  void describe(const Nest &nest, const Lifting &lifting, bool isSplit) {
    std::string text = arraysWrittenBy(nest.steps.back()).front() + " is computed " + lifting.description;
    for (std::size_t axis = 0; axis < nest.outer.size(); ++axis) {
      if (lifting.blocks[axis].capacity > 1) {
        text += fmt::format("; {} in blocks of up to {}", nest.outer[axis].index.name(), lifting.blocks[axis].capacity);
      }
    }
    if (const Step &first = nest.steps.front(); isRegular(first)) {
      text += fmt::format("; {} in blocks of {}{}", first.along->index.name(), lifting.streamBlock,
                          isSplit ? ", split across threads when it is long" : "");
      if (const Expr visible = visibleWhere(first); !isConstant(visible, 1)) {
        text += fmt::format("; blocks are skipped unless {}", toString(visible));
      }
    }
    program_.notes.push_back(isConstant(lifting.when, 1) ? text + "."
                                                         : fmt::format("Where {}, {}.", toString(lifting.when), text));
  }

  Program program_;
  Lowering lowering_;
  Kernel kernel_;
  Expr team_ = indexConstant(1);
  std::map<std::string, Expr> partialElements_;
};

} // namespace

Kernel lowerTuned(const Plan &plan, const Machine &machine) { return KernelLowerer(plan, machine).run(); }

} // namespace moa::onf
