#include "compiler/lower/plain.h"

#include "compiler/lower/passes.h"
#include "compiler/lower/serial.h"
#include "compiler/onf/statements.h"

namespace moa::onf {
namespace {

/// Gamma: every load gets one offset in place of its indices.
Expr withOffsets(const Plan &plan, Expr value) {
  return rewrite(value, [&](Expr node) {
    if (node.op() != Op::Load || node.operands().size() == 1) {
      return node;
    }
    const std::vector<Expr> indices(node.operands().begin(), node.operands().end());
    return load(node.name(), node.type(), {indices.empty() ? indexConstant(0) : offsetOf(plan, node.name(), indices)});
  });
}

/// The definitions in order, with each temporary of rank 0 in a variable.
Block lowerDefinitions(const Plan &plan) {
  const Facts facts = factsOf(plan.signature);
  Substitution scalars;
  const auto withScalars = [&](Expr value) {
    return rewrite(value, [&](Expr node) { return scalars.contains(node) ? scalars.at(node) : node; });
  };
  Block block;
  for (const auto *definitions : {&plan.definitions, &plan.overwrites}) {
    for (Definition definition : *definitions) {
      definition.body = withScalars(definition.body);
      for (Range &range : definition.ranges) {
        range = {range.index, withScalars(range.begin), withScalars(range.end)};
      }
      const auto stored = std::ranges::find(plan.temporaries, definition.array, &Temporary::name);
      if (stored == plan.temporaries.end() || !stored->storage.empty() || valueType(stored->type) != stored->type) {
        append(block, lowerDefinition(plan, definition, facts));
        continue;
      }
      const Expr value = lowerValue(plan, cast(stored->type, definition.body), facts, block);
      const Expr variable = freshVariable(definition.array, stored->type);
      block.emplace_back(Let{variable, value});
      scalars.emplace(load(definition.array, stored->type, {}), variable);
    }
  }
  return block;
}

} // namespace

Expr lowerValue(const Plan &plan, Expr value, const Facts &facts, Block &block) {
  Block statements;
  const Expr result = SerialLoops(plan).value(facts.simplify(value), {.block = &statements, .facts = facts});
  changeOperands(statements, [&](Expr operand) { return withOffsets(plan, operand); });
  append(block, std::move(statements));
  return withOffsets(plan, result);
}

Block lowerDefinition(const Plan &plan, const Definition &definition, const Facts &facts,
                      const std::vector<Expr> &indices) {
  Definition nest = definition;
  if (nest.ranges.empty()) {
    nest.body = facts.simplify(nest.body);
  }
  if (definition.scan) {
    // With the scanned axis innermost, the running total is a variable and is never rounded to the array's type.
    ensure(definition.scan->axis < nest.ranges.size(), "a scan has lost its axis");
    const auto axis = nest.ranges.begin() + static_cast<std::ptrdiff_t>(definition.scan->axis);
    std::rotate(axis, axis + 1, nest.ranges.end());
  }
  Block block;
  SerialLoops(plan).nest(std::move(nest), indices.empty() ? indicesOf(definition.ranges) : indices,
                         {.block = &block, .facts = facts});
  changeOperands(block, [&](Expr operand) { return withOffsets(plan, operand); });
  return block;
}

Block lowerChecks(const Plan &plan) {
  const Facts facts = factsOf(plan.signature);
  Block block;
  for (const Definition &definition : plan.checkInputs) {
    append(block, lowerDefinition(plan, definition, facts));
  }
  for (const DataCheck &check : plan.checks) {
    const Expr fails = lowerValue(plan, check.fails, facts, block);
    block.emplace_back(If{fails, {Fail{check.status}}});
  }
  return block;
}

Kernel lowerPlain(const Plan &plan) {
  Block body = lowerDefinitions(plan);
  Kernel kernel{.signature = plan.signature,
                .checks = nameSubexpressions(lowerChecks(plan)),
                .body = nameSubexpressions(std::move(body)),
                .notes = {"Every operation keeps its place in the spec's order, on one thread."}};
  for (const Temporary &temporary : plan.temporaries) {
    kernel.buffers.push_back({temporary.name, temporary.type, capacityOf(temporary.storage)});
  }
  kernel.buffers = buffersUsedBy({&kernel.checks, &kernel.body}, std::move(kernel.buffers));
  return kernel;
}

} // namespace moa::onf
