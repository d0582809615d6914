#include "compiler/lower/gpu/lower.h"

#include "compiler/lower/gpu/loops.h"
#include "compiler/lower/gpu/split_fold.h"
#include "compiler/lower/passes.h"
#include "compiler/onf/statements.h"
#include "compiler/plan/strides.h"
#include "compiler/schedule/gpu/nest.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"

#include <fmt/core.h>

namespace moa::onf {
namespace gpu {
namespace {

/// One launch in which each element of `stage` is computed whole. In a scan, each lane runs along the scanned axis.
void lowerWhole(const DeviceLoops &loops, const Program &program, const Step &step, const Stage &stage, Expr lane,
                const ExprMap<std::int64_t> &gangs, const Destination &host) {
  const Expr element = load(stage.array, valueType(program.arrays.at(stage.array).type), stage.indices);
  if (!step.asWritten || !step.asWritten->scan) {
    const Expr body = step.along ? wholeReduction(stage, *step.along) : stage.body;
    loops.compute({element, stage.ranges, body, lane}, host, &gangs);
    return;
  }
  const dnf::Scan &scan = *step.asWritten->scan;
  const Range along = stage.ranges.at(scan.axis);
  const EmitAt runAlong = [&](const Destination &to) {
    const Expr total = loops.let("total", identityOf(scan.reducer, stage.body.type()), to, true);
    loops.loop(along, LoopKind::Serial, to, [&](const Destination &inside) {
      loops.assign(total, binary(scan.reducer, total, stage.body), inside);
      loops.assign(element, total, inside);
    });
  };
  loops.loops(without(stage.ranges, {along}), lane, host, runAlong, &gangs);
}

/// The data may be on the device alone, so that is where it is checked. Each verdict is one element for the host.
void lowerChecks(DeviceLoops &loops, const Plan &plan, const Program &program, int lanes, const Destination &host) {
  for (const Definition &definition : plan.checkInputs) {
    const Step step{.asWritten = definition};
    const GpuNest nest(step, {}, program);
    const std::vector<Range> &innermost = nest.laneChoices.front().axes;
    const Expr lane = innermost.empty() ? Expr() : innermost.back().index;
    lowerWhole(loops, program, step, nest.stages.front(), lane, gangsForAll(nest.axes, lane, lanes), host);
  }
  for (auto [fails, status] : plan.checks) {
    const std::vector<Expr> reductions = outermostReductions(fails);
    if (readsMemory(fails) || !reductions.empty()) {
      const Expr verdict = loops.addBuffer("fault", Type::Bool, indexConstant(1), indexConstant(0));
      const bool isExact = std::ranges::none_of(reductions, isFloat, &Expr::type);
      const ExprMap<std::int64_t> oneGang;
      loops.compute({verdict, {}, fails, isExact && !reductions.empty() ? reductions.front()[0] : Expr()}, host,
                    &oneGang);
      fails = verdict;
    }
    host.block->emplace_back(If{fails, {Fail{status}}});
  }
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
      std::vector<Expr> read;
      forEachStatement(loop->body, [&](const Statement &inner) { moa::append(read, operandsOf(inner)); });
      std::erase_if(loop->reductions, [&](const LaneReduction &one) {
        return std::ranges::none_of(read, [&](Expr operand) { return operand.uses(one.variable); });
      });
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

Expr withGammaApplied(Expr value, const Plan &layout) {
  return rewrite(value, [&](Expr node) {
    if (node.op() != Op::Load || !intrinsics::isGamma(node[0])) {
      return node;
    }
    const std::vector<Expr> indices(node[0].operands().begin(), node[0].operands().end());
    return load(node.name(), node.type(), {offsetOf(layout, node.name(), indices)});
  });
}

/// The loads and stores of a lane loop, each as a load.
std::vector<Expr> elementsTouchedBy(const Loop &lanes) {
  std::vector<Expr> elements;
  forEachStatement(lanes.body, [&](const Statement &statement) {
    for (const Expr operand : operandsOf(statement)) {
      std::ranges::copy(collect(operand, Op::Load), std::back_inserter(elements));
    }
    if (const auto *store = std::get_if<Store>(&statement)) {
      elements.push_back(load(store->array, store->value.type(), {store->offset}));
    }
  });
  return elements;
}

std::string verdictOn(Expr offset, const Loop &lanes) {
  const bool followsLocal =
      std::ranges::any_of(statementsIn<Let>(lanes.body), [&](const Let *let) { return offset.uses(let->variable); });
  const std::optional<Expr> difference = followsLocal ? std::nullopt : moa::gammaDifference(offset, lanes.index);
  if (!difference) {
    return "no fixed gamma difference";
  }
  const bool isAdjacent = isConstant(*difference, 1) || isConstant(*difference, -1);
  const std::string_view otherwise = isConstant(*difference, 0) ? "one element for all lanes" : "not coalesced";
  return fmt::format("gamma difference {}{}, {}", toString(*difference),
                     linearIn(offset, lanes.index) ? "" : " except where it wraps or is clamped",
                     isAdjacent ? "coalesced" : otherwise);
}

/// A line for each access to memory in the Lanes loops of `block`, with its gamma difference. `layout` has the arrays.
std::vector<std::string> coalescingProof(const Block &block, const Plan &layout) {
  const Facts facts = factsOf(layout.signature);
  std::vector<std::string> lines;
  for (const Loop *lanes : statementsIn<Loop>(block)) {
    if (lanes->kind != LoopKind::Lanes) {
      continue;
    }
    for (const Expr touched : elementsTouchedBy(*lanes)) {
      const Expr element = withGammaApplied(touched, layout);
      std::string line = fmt::format("Lanes on {}: {} has {}.", lanes->index.name(), toString(element),
                                     verdictOn(facts.simplify(element[0]), *lanes));
      if (!contains(lines, line)) {
        lines.push_back(std::move(line));
      }
    }
  }
  return lines;
}

} // namespace
} // namespace gpu

Kernel lowerGpu(const Plan &plan, const Program &placed, const std::vector<Lifting> &liftings, const Machine &machine,
                bool keepsAxes) {
  gpu::DeviceLoops loops(plan.signature, placed, keepsAxes);
  Kernel kernel{.signature = plan.signature, .notes = placed.notes};
  const gpu::Destination host = {&kernel.body, placed.facts};
  for (std::size_t position = 0; position < placed.steps.size(); ++position) {
    const Step &step = placed.steps[position];
    const GpuNest nest(step, liftings.at(position), placed);
    if (nest.isSplit) {
      gpu::SplitFold(loops, placed, step, liftings[position]).lower(machine, host);
      continue;
    }
    for (const Stage &stage : nest.stages) {
      gpu::lowerWhole(loops, placed, step, stage, nest.laneOf(stage.array), nest.gangs, host);
    }
  }
  gpu::lowerChecks(loops, plan, placed, machine.lanes, {&kernel.checks, placed.facts});
  kernel.notes.push_back(fmt::format("Lifted onto <gangs, lanes> = <{}, {}>.", machine.gangs, machine.lanes));
  std::ranges::move(gpu::coalescingProof(kernel.body, loops.layout()), std::back_inserter(kernel.notes));

  for (Block *block : {&kernel.checks, &kernel.body}) {
    *block = gpu::withSizeArithmeticFirst(std::move(*block));
    gpu::nameWithinGangs(*block);
  }
  kernel.buffers = buffersUsedBy({&kernel.checks, &kernel.body}, loops.buffers());
  return kernel;
}

std::vector<Buffer> gangBuffersOf(const Kernel &kernel, const Block &block) {
  std::vector<Buffer> buffers = buffersUsedBy({&block}, kernel.buffers);
  std::erase_if(buffers, [](const Buffer &buffer) { return buffer.home != Home::Task; });
  return buffers;
}

DeviceFile fitSharedMemory(const Machine &machine, const std::function<std::vector<Kernel>(const Machine &)> &lower,
                           int fewest) {
  for (DeviceFile file{.machine = machine};; file.machine.lanes /= 2) {
    file.kernels = lower(file.machine);
    std::vector<std::int64_t> bytes;
    for (const Kernel &kernel : file.kernels) {
      for (const Statement &launch : kernel.body) {
        bytes.push_back(0);
        for (const Buffer &buffer : gangBuffersOf(kernel, {launch})) {
          bytes.back() += buffer.elements.integer() * byteSize(buffer.type);
        }
      }
    }
    file.sharedBytes = sharedBytesOf(bytes, file.machine.lanes);
    if (file.sharedBytes <= sharedMemoryLimit || file.machine.lanes <= fewest) {
      return file;
    }
  }
}

} // namespace moa::onf
