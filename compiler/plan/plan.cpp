#include "compiler/plan/plan.h"

#include "compiler/plan/definitions.h"
#include "compiler/symbolic/traits.h"

namespace moa::planning {
namespace {

/// The parts of the checks that the sizes alone decide.
std::vector<Precondition> preconditionsIn(const std::vector<DataCheck> &checks) {
  std::vector<Precondition> preconditions;
  for (const DataCheck &check : checks) {
    bool remains = false;
    for (const Expr fails : partsJoinedBy(Op::Or, check.fails)) {
      if (!isInSizes(fails) || isFallible(fails) || isConstant(fails) || !collect(fails, Op::Reduce).empty()) {
        remains = true;
      } else {
        const Expr holds = fails.op() == Op::Select && isConstant(fails[2], 0)
                               ? either(negation(fails[0]), negation(fails[1]))
                               : negation(fails);
        preconditions.push_back({.holds = holds, .otherwise = check.status, .text = toString(holds)});
      }
    }
    // A later check must not get ahead of this one.
    if (remains) {
      break;
    }
  }
  return preconditions;
}

/// Drops what no parameter depends on any longer, and gives the rest storage.
void declareTemporaries(Plan &plan, const Facts &facts) {
  const std::vector<std::string> parameters = mapped(plan.signature.parameters, &Parameter::name);
  Names needed(parameters.begin(), parameters.end());
  neededOf(plan.overwrites, needed);
  plan.definitions = neededOf(plan.definitions, needed);
  for (const std::vector<Definition> *list : {&plan.checkInputs, &plan.definitions}) {
    for (const Definition &definition : *list) {
      if (contains(parameters, definition.array)) {
        continue;
      }
      const auto storage = storageFor(definition.ranges, facts);
      ensure(storage.has_value(), "no storage for " + definition.array);
      plan.temporaries.push_back({.name = definition.array, .type = definition.body.type(), .storage = *storage});
    }
  }
}

} // namespace
} // namespace moa::planning

namespace moa {

Plan makePlan(dnf::Kernel kernel) {
  Plan plan = planning::planStages(kernel);
  // Once the entry has refused them, the formulas need no clamps for such sizes.
  if (const std::vector<Precondition> implied = planning::preconditionsIn(plan.checks); !implied.empty()) {
    append(kernel.signature.preconditions, implied);
    plan = planning::planStages(kernel);
  }
  const Facts facts = factsOf(kernel.signature);
  planning::placeOutputs(plan, kernel.outputs, facts);
  planning::declareTemporaries(plan, facts);
  return plan;
}

} // namespace moa
