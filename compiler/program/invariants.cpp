#include "compiler/program/stages.h"
#include "compiler/symbolic/traits.h"

#include <cmath>

namespace moa {
namespace {

/// Division by a power of two is an exact multiplication.
Expr withoutExactDivisions(Expr value) {
  return rewrite(value, [](Expr node) {
    int exponent = 0;
    constexpr int safeExponent = 100;
    if (node.op() == Op::Divide && isConstant(node[1]) && std::frexp(node[1].real(), &exponent) == 0.5 &&
        std::abs(exponent) < safeExponent) {
      return node[0] * realConstant(node.type(), 1 / node[1].real());
    }
    return node;
  });
}

/// A fold skips what a mask hides only if it sees the mask.
bool selectsAlong(Expr part, Expr index) {
  return std::ranges::any_of(collect(part, Op::Select), [&](Expr choice) { return choice[0].uses(index); });
}

void addWithInvariants(Step step, Program &program);

/// The load of a new map that holds `part`. Unset if it would be as large as the work.
Expr nameInvariant(Expr part, const std::string &owner, const std::vector<Range> &scope, Program &program) {
  const std::vector<Range> ranges = rangesNeededBy(part, scope, program);
  std::optional<Stage> stage =
      ranges.size() < scope.size() ? addTemporary(program, owner + "_factor", ranges, part) : std::nullopt;
  if (!stage) {
    return {};
  }
  program.choose(Choice::NamedInvariant);
  const Expr element = elementOf(*stage);
  std::optional<Range> none;
  refreshVariables(*stage, none);
  addWithInvariants({.stages = {*stage}}, program);
  return element;
}

/// Appends the step, after a map for each largest part of its formulas that lacks one of their axes.
void addWithInvariants(Step step, Program &program) {
  const std::vector<std::string> written = arraysWrittenBy(step);
  const std::set<std::string> running(written.begin(), written.end());
  for (Stage &stage : step.overwrites ? std::span<Stage>() : std::span(step.stages)) {
    const std::vector<Range> scope = scopeOf(stage.ranges, step.along);
    const Expr body = withoutExactDivisions(stage.body);
    Substitution named;
    // What the stages of a fold share, and what lies under a mask, is left for its lifting to keep.
    ExprSet masked;
    visit(body, [&](Expr part) {
      const bool isMasked =
          masked.contains(part) || (step.along && part.op() == Op::Select && part[0].uses(step.along->index));
      for (const Expr operand : isMasked ? part.operands() : std::span<const Expr>()) {
        masked.insert(operand);
      }
      if (part.op() == Op::Load || part.type() == Type::Index || (!usesAnyIndex(part, scope) && !readsMemory(part))) {
        return false;
      }
      if (usesEveryIndex(part, scope) || part.type() == Type::Bool || readsAnyOf(part, running)) {
        return true;
      }
      const bool stays = step.along && part.uses(step.along->index) &&
                         (step.stages.size() > 1 || isMasked || selectsAlong(part, step.along->index));
      if (stays || operationCount(part) == 0) {
        return stays && !isExtentGuard(part);
      }
      if (const Expr element = nameInvariant(part, stage.array, scope, program)) {
        named.emplace(part, element);
      }
      return !named.contains(part);
    });
    stage.body = substitute(body, named);
  }
  program.steps.push_back(std::move(step));
}

} // namespace

Program makeProgram(const Plan &plan) {
  Program program = findStreams(plan);
  program.signature = plan.signature;
  for (Step &step : std::exchange(program.steps, {})) {
    addWithInvariants(std::move(step), program);
  }
  return program;
}

Program makeStrictProgram(const Plan &plan) {
  Program program = makeProgram({plan.signature, plan.temporaries});
  program.notes = {"Every operation keeps its place in the spec's order; only whole elements are shared out."};
  for (const auto *definitions : {&plan.definitions, &plan.overwrites}) {
    std::ranges::for_each(*definitions, [&](const Definition &one) { program.steps.push_back({.asWritten = one}); });
  }
  return program;
}

} // namespace moa
