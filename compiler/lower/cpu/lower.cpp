#include "compiler/lower/cpu/lower.h"

#include "compiler/lower/cpu/cascade.h"
#include "compiler/lower/cpu/same_bits.h"
#include "compiler/lower/cpu/task.h"
#include "compiler/lower/naming.h"
#include "compiler/lower/plain.h"
#include "compiler/onf/statements.h"
#include "compiler/plan/storage.h"
#include "compiler/program/invariants.h"
#include "compiler/program/masks.h"
#include "compiler/program/streams/streams.h"
#include "compiler/support/error.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"

#include <algorithm>
#include <fmt/core.h>

namespace moa::onf {
namespace {

/// Element operations that pay for waking a thread, and for handing out a task: microseconds, in both cases.
constexpr std::int64_t workPerThread = 65536;
constexpr std::int64_t workPerTask = 32768;

/// Whether no mask and no ragged extent makes one task longer than another.
bool hasEvenTasks(const Nest &nest) {
  const Step &first = nest.steps.front();
  const auto usesOuter = [&](Expr value) {
    return std::ranges::any_of(nest.outer, [&](const Range &range) { return value.uses(range.index); });
  };
  return !first.along || (!usesOuter(first.along->end) && isConstant(visibleWhere(first), 1));
}

class KernelLowerer {
public:
  KernelLowerer(const Plan &plan, const Machine &machine, Program program)
      : program_(std::move(program)), lowering_{plan, machine, program_} {}

  /// Returns the values that the nests round in two ways. There is a kernel to finish only if there are none.
  std::set<std::string> lowerNests() {
    for (const Nest &nest : fuseIntoNests(program_)) {
      lowerNest(nest);
    }
    return roundedInTwoWays(lowering_.computations);
  }

  Kernel finish() {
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
  void listBuffers() {
    std::set<std::string> listed;
    for (const Block *block : {&kernel_.checks, &kernel_.body}) {
      for (const std::string &name : arraysUsedBy(*block)) {
        const Array &array = program_.arrays.at(name);
        if (array.isParameter || !listed.insert(name).second) {
          continue;
        }
        const auto &planned = partials_.contains(name) ? partials_ : lowering_.taskBuffers;
        kernel_.buffers.push_back(planned.contains(name)
                                      ? planned.at(name)
                                      : Buffer{name, array.type, program_.facts.simplify(capacityOf(array.storage))});
      }
    }
  }

  void lowerNest(const Nest &nest) {
    if (isConstant(outerElements(nest, program_.facts), 0)) {
      return;
    }
    const std::vector<Lifting> liftings = chooseLiftings(nest, program_, lowering_.machine);
    const std::optional<Split> split = planSplit(nest, liftings, lowering_.machine, program_);
    if (split) {
      if (!isConstant(split->chunks)) {
        kernel_.body.emplace_back(Let{split->chunks, split->formula});
      }
      for (const auto &[array, partial] : split->partials) {
        partials_.emplace(partial.name, partial);
      }
    }
    const Expr isSplit = split ? less(indexConstant(1), split->formula) : boolConstant(false);
    program_.choose(Choice::Chunks, isSplit);
    const Expr work = workPerElement(nest, program_.facts);
    append(kernel_.body, lowerLiftings(nest, liftings, split, work));
    Expr tasks = indexConstant(1);
    for (const Lifting &lifting : liftings) {
      const Expr count = blockCount(nest, lifting, program_.facts) * (split ? split->formula : indexConstant(1));
      tasks = maximum(tasks, isInSizes(count) ? count : indexConstant(lowering_.machine.maxThreads));
    }
    team_ = maximum(
        team_, minimum(tasks, floorDivide(outerElements(nest, program_.facts) * work, indexConstant(workPerThread))));
    for (const Lifting &lifting : liftings) {
      describe(nest, lifting, split.has_value());
    }
    if (split) {
      const Nest merge = mergeOf(nest, *split);
      Lifting lifting = chooseLiftings(merge, program_, lowering_.machine).back();
      lifting.strands = 1;
      lifting.isCold = true;
      lifting.streamBlock = std::min<std::int64_t>(lifting.streamBlock, lowering_.machine.maxThreads);
      lifting.when = isSplit;
      kernel_.body.emplace_back(
          If{less(indexConstant(1), split->chunks),
             lowerLiftings(merge, {lifting}, std::nullopt, workPerElement(merge, program_.facts) * split->chunks)});
    }
  }

  Block lowerLiftings(const Nest &nest, const std::vector<Lifting> &liftings, const std::optional<Split> &split,
                      Expr work) {
    Block choice;
    for (auto lifting = liftings.rbegin(); lifting != liftings.rend(); ++lifting) {
      program_.when = lifting->when;
      std::for_each(lifting + 1, liftings.rend(),
                    [&](const Lifting &preferred) { program_.when = both(program_.when, negation(preferred.when)); });
      program_.choose(lifting->choice);
      Block tasks = shareOut(nest, *lifting, split, work);
      choice = choice.empty() ? std::move(tasks) : blockOf(If{lifting->when, std::move(tasks), std::move(choice)});
    }
    program_.when = boolConstant(true);
    if (const Step &first = nest.steps.front(); !first.asWritten || !first.asWritten->isChecked) {
      useVectorFunctions(choice, lowering_.plan);
    }
    return choice;
  }

  /// The loop over a nest's tasks. Small blocks are handed out several at a time.
  Block shareOut(const Nest &nest, const Lifting &lifting, const std::optional<Split> &split, Expr work) {
    const Facts &facts = program_.facts;
    for (std::size_t axis = 0; axis < nest.outer.size(); ++axis) {
      work = work * minimum(lifting.blocks[axis].size, lengthOf(nest.outer[axis], facts));
    }
    const Expr chunks = split ? split->chunks : indexConstant(1);
    const Expr count = facts.simplify(blockCount(nest, lifting, facts)) * chunks;
    const Expr grain = facts.simplify(atLeastOne(floorDivide(indexConstant(workPerTask), atLeastOne(work))));
    const bool isEven = hasEvenTasks(nest);
    const Expr part = freshVariable("block");
    Block body = lowerTask(nest, lifting, split, part, lowering_);
    if (isConstant(grain, 1) || isConstant(count, 1)) {
      return blockOf(
          Loop{part, indexConstant(0), count, 1, std::move(body), LoopKind::Threads, "threads", {}, 1, isEven});
    }
    Block block;
    const Expr blocks = named(count, "blocks", block);
    const Expr each = named(grain, "grain", block);
    const Expr task = freshVariable("task");
    Block run = blockOf(Loop{part, task * each, minimum(task * each + each, blocks), 1, std::move(body)});
    block.emplace_back(Loop{task,
                            indexConstant(0),
                            ceilDivide(blocks, each),
                            1,
                            std::move(run),
                            LoopKind::Threads,
                            "threads",
                            {},
                            1,
                            isEven});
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
  std::map<std::string, Buffer> partials_;
};

} // namespace

Kernel lowerTuned(const Plan &plan, const Machine &machine) {
  Program streams = findStreams(plan);
  std::set<std::string> firstToLast;
  std::set<std::string> stored;
  for (;;) {
    Program program = keepLocal(streams, stored);
    fixOrders(program, firstToLast);
    KernelLowerer lowerer(plan, machine, hoistInvariants(std::move(program)));
    const std::set<std::string> unsteady = lowerer.lowerNests();
    if (unsteady.empty()) {
      return lowerer.finish();
    }
    for (const std::string &value : unsteady) {
      if (firstToLast.insert(value).second) {
        continue;
      }
      ensure(stored.insert(value).second, value + " is stored, and yet is rounded in two ways");
      streams.choose(Choice::StoredForOneRounding);
      streams.notes.push_back(value + " is stored, as the passes that read it would each round it in their own way.");
    }
  }
}

} // namespace moa::onf
