#include "compiler/lower/gpu/lower.h"

#include "compiler/lower/cpu/same_bits.h"
#include "compiler/lower/gpu/coalescing.h"
#include "compiler/lower/gpu/frames.h"
#include "compiler/lower/gpu/lifting.h"
#include "compiler/lower/gpu/nests.h"
#include "compiler/lower/gpu/split_stream.h"
#include "compiler/lower/naming.h"
#include "compiler/onf/statements.h"
#include "compiler/plan/storage.h"
#include "compiler/program/streams/streams.h"
#include "compiler/support/error.h"
#include "compiler/symbolic/traits.h"
#include "compiler/symbolic/walk.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace moa::onf {
namespace gpu {
namespace {

void liftAsWritten(Lifting &lifting, const Definition &definition, const Site &host) {
  const ElementNest nest = nestOf(definition, lifting.layout());
  if (definition.scan) {
    liftScan(lifting, nest, *definition.scan, host);
  } else {
    liftNest(lifting, nest, false, host);
  }
}

/// The data may be on the device alone, so that is where it is checked. Each verdict is one element for the host.
void liftChecks(Lifting &lifting, const Plan &plan, const Site &host) {
  for (const Definition &definition : plan.checkInputs) {
    liftAsWritten(lifting, definition, host);
  }
  for (const DataCheck &check : plan.checks) {
    Expr fails = check.fails;
    if (readsMemory(fails) || !collect(fails, Op::Reduce).empty()) {
      const Expr verdict =
          load(lifting.addBuffer("fault", Type::Bool, indexConstant(1)), Type::Bool, {indexConstant(0)});
      const bool isExact =
          std::ranges::none_of(outermostReductions(fails), [](Expr part) { return isFloat(part.type()); });
      liftNest(lifting, {verdict, {}, fails}, isExact, host);
      fails = verdict;
    }
    host.block->emplace_back(If{fails, {Fail{check.status}}});
  }
}

std::vector<std::string> liftProgram(Lifting &lifting, const Plan &plan, const Site &host) {
  Program program = keepLocal(findStreams(plan));
  fixOrders(program, {});
  for (const auto &[name, array] : program.arrays) {
    if (!array.isParameter) {
      lifting.declare({.name = name, .type = array.type, .storage = array.storage});
    }
  }
  pinReductions(lifting, program, host.facts);
  for (const Step &step : program.steps) {
    if (step.asWritten) {
      liftAsWritten(lifting, *step.asWritten, host);
    } else if (step.along) {
      liftStream(lifting, program, step, host);
    } else {
      const Stage &stage = step.stages.front();
      const Type type = valueType(storedTypeOf(lifting.layout(), stage.array));
      liftNest(lifting, {load(stage.array, type, stage.indices), stage.ranges, stage.body}, true, host);
    }
  }
  return program.notes;
}

/// Division in 64 bits is slow on a device, so the host works out what depends on sizes and scalar parameters alone.
/// That also keeps conversions out of the bounds of collapsed loops, on which gfortran 12 crashes.
Block withSizeArithmeticFirst(Block block) {
  Block result;
  Substitution names;
  changeOperands(block, [&](Expr operand) {
    visit(operand, [&](Expr node) {
      const Op op = node.op();
      const bool isWanted =
          (op == Op::FloorDivide || op == Op::Modulo || op == Op::Min || op == Op::Max) && node.type() == Type::Index &&
          !readsMemory(node) &&
          std::ranges::all_of(node.freeVariables(), [](Expr variable) { return variable.serial() == 0; });
      if (isWanted && !names.contains(node)) {
        result.emplace_back(Let{names[node] = freshVariable("extent"), node});
      }
      return !isWanted;
    });
    return substitute(operand, names);
  });
  append(result, std::move(block));
  return result;
}

/// A reduction whose result nothing read has gone from the body.
void dropUnusedReductions(Block &block) {
  for (Statement &statement : block) {
    std::ranges::for_each(blocksOf(statement), [](Block *nested) { dropUnusedReductions(*nested); });
    if (auto *loop = std::get_if<Loop>(&statement); loop != nullptr && !loop->reductions.empty()) {
      const std::vector<Expr> used = freeVariablesOf(loop->body);
      std::erase_if(loop->reductions,
                    [&](const LaneReduction &one) { return std::ranges::find(used, one.variable) == used.end(); });
    }
  }
}

/// Names subexpressions within each gang, so that nothing moves to the host or between collapsed loops.
void nameWithinGangs(Block &block) {
  for (Statement &statement : block) {
    auto *gangs = std::get_if<Loop>(&statement);
    if (gangs == nullptr) {
      continue;
    }
    const auto *inner = gangs->body.size() == 1 ? std::get_if<Loop>(&gangs->body.front()) : nullptr;
    if (inner != nullptr && inner->kind == LoopKind::Gangs) {
      nameWithinGangs(gangs->body);
    } else {
      gangs->body = nameSubexpressions(std::move(gangs->body));
      dropUnusedReductions(gangs->body);
    }
  }
}

Block finished(Block block) {
  block = withSizeArithmeticFirst(std::move(block));
  nameWithinGangs(block);
  return block;
}

void requireNamedAxis(const Lifting &lifting) {
  const std::string &wanted = lifting.machine().laneAxis;
  if (wanted.empty() || lifting.axisNames().contains(wanted)) {
    return;
  }
  std::string choices;
  for (const std::string &name : lifting.axisNames()) {
    choices += (choices.empty() ? "; the choices are " : ", ") + name;
  }
  throw UserError(fmt::format("kernel '{}' has no axis '{}' that can go on the lanes{}",
                              lifting.layout().signature.name, wanted, choices));
}

Kernel lower(const Plan &plan, const Machine &machine, const GpuOptions &options) {
  Lifting lifting(plan, machine, options);
  Kernel kernel{.signature = plan.signature};
  const Facts facts = factsOf(plan.signature);
  const Site host = {&kernel.body, facts};
  if (options.strict) {
    kernel.notes = {"Every operation keeps its place in the spec's order; only whole elements are shared out."};
    for (const auto *definitions : {&plan.definitions, &plan.overwrites}) {
      std::ranges::for_each(*definitions, [&](const Definition &one) { liftAsWritten(lifting, one, host); });
    }
  } else {
    kernel.notes = liftProgram(lifting, plan, host);
  }
  liftChecks(lifting, plan, {&kernel.checks, facts});
  requireNamedAxis(lifting);
  kernel.notes.push_back(fmt::format("Lifted onto <gangs, lanes> = <{}, {}>.", machine.gangs, machine.lanes));
  std::ranges::move(coalescingProof(kernel.body, lifting.layout()), std::back_inserter(kernel.notes));

  kernel.checks = finished(std::move(kernel.checks));
  kernel.body = finished(std::move(kernel.body));
  std::set<std::string> used;
  for (const Block *block : {&kernel.checks, &kernel.body}) {
    std::ranges::move(arraysUsedBy(*block), std::inserter(used, used.end()));
  }
  std::ranges::copy_if(lifting.buffers(), std::back_inserter(kernel.buffers),
                       [&](const Buffer &buffer) { return used.contains(buffer.name); });
  return kernel;
}

} // namespace
} // namespace gpu

Kernel lowerGpu(const Plan &plan, const Machine &machine, const GpuOptions &options) {
  return gpu::lower(plan, machine, options);
}

} // namespace moa::onf
