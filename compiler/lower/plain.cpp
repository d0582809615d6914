#include "compiler/lower/plain.h"

#include "compiler/lower/naming.h"
#include "compiler/lower/serial.h"
#include "compiler/onf/statements.h"
#include "compiler/support/error.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/walk.h"

#include <algorithm>
#include <unordered_map>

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

SerialLoops serialLoopsFor(const Plan &plan) {
  return SerialLoops([&plan](const std::string &array) { return storageOf(plan, array); });
}

void applyGamma(const Plan &plan, Block &block) {
  changeOperands(block, [&](Expr operand) { return withOffsets(plan, operand); });
}

/// Lowers definitions in order, keeping each temporary of rank 0 in a variable.
class DefinitionLowering {
public:
  explicit DefinitionLowering(const Plan &plan) : plan_(plan), facts_(factsOf(plan.signature)) {
    for (const Temporary &temporary : plan.temporaries) {
      if (temporary.storage.empty() && valueType(temporary.type) == temporary.type) {
        scalarTypes_.emplace(temporary.name, temporary.type);
      }
    }
  }

  void lower(Definition definition, Block &block) {
    definition.body = withScalars(definition.body);
    for (Range &range : definition.ranges) {
      range = {range.index, withScalars(range.begin), withScalars(range.end)};
    }
    const auto scalar = scalarTypes_.find(definition.array);
    if (scalar == scalarTypes_.end()) {
      append(block, lowerDefinition(plan_, definition, facts_));
      return;
    }
    const Expr value = lowerValue(plan_, cast(scalar->second, definition.body), facts_, block);
    const Expr variable = freshVariable(definition.array, scalar->second);
    block.emplace_back(Let{variable, value});
    scalars_.emplace(load(definition.array, scalar->second, {}), variable);
  }

private:
  [[nodiscard]] Expr withScalars(Expr value) const {
    return rewrite(value, [&](Expr node) {
      const auto scalar = scalars_.find(node);
      return scalar == scalars_.end() ? node : scalar->second;
    });
  }

  const Plan &plan_;
  Facts facts_;
  std::unordered_map<std::string, Type> scalarTypes_;
  Substitution scalars_;
};

} // namespace

Expr lowerValue(const Plan &plan, Expr value, const Facts &facts, Block &block) {
  Block statements;
  const Expr result = serialLoopsFor(plan).value(facts.simplify(value), {.block = &statements, .facts = facts});
  applyGamma(plan, statements);
  append(block, std::move(statements));
  return withOffsets(plan, result);
}

Block lowerDefinition(const Plan &plan, const Definition &definition, const Facts &facts,
                      const std::vector<Expr> &indices) {
  SerialLoops::Nest nest{.ranges = definition.ranges, .indices = indices, .body = definition.body};
  if (indices.empty()) {
    nest.indices = indicesOf(definition.ranges);
  }
  if (nest.ranges.empty()) {
    nest.body = facts.simplify(nest.body);
  }
  if (definition.scan) {
    // With the scanned axis innermost, the running total is a variable and is never rounded to the array's type.
    ensure(definition.scan->axis < nest.ranges.size(), "a scan has lost its axis");
    const auto axis = nest.ranges.begin() + static_cast<std::ptrdiff_t>(definition.scan->axis);
    std::rotate(axis, axis + 1, nest.ranges.end());
    nest.scan = definition.scan->reducer;
  }
  const std::vector<Expr> storage = storageOf(plan, definition.array);
  const Type type = valueType(storedTypeOf(plan, definition.array));
  const auto makeStore = [&](const std::vector<Expr> &at, Expr value) -> Statement {
    return Store{definition.array, gamma(at, storage), cast(type, value)};
  };
  Block block;
  serialLoopsFor(plan).nest(std::move(nest), makeStore, {.block = &block, .facts = facts});
  applyGamma(plan, block);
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
  Block body;
  DefinitionLowering lowering(plan);
  for (const auto *definitions : {&plan.definitions, &plan.overwrites}) {
    for (const Definition &definition : *definitions) {
      lowering.lower(definition, body);
    }
  }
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
