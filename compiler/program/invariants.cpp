#include "compiler/program/invariants.h"

#include "compiler/program/streams/streaming_rule.h"
#include "compiler/symbolic/traits.h"

#include <algorithm>
#include <cmath>

namespace moa {
namespace {

bool usesAll(Expr value, const std::vector<Range> &scope) {
  return std::ranges::all_of(scope, [&](const Range &range) { return value.uses(range.index); });
}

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

class InvariantHoister {
public:
  explicit InvariantHoister(Program program) : program_(std::move(program)) {}

  Program run() {
    std::vector<Step> steps = std::move(program_.steps);
    program_.steps.clear();
    for (Step &step : steps) {
      add(std::move(step));
    }
    return std::move(program_);
  }

private:
  void add(Step step) {
    if (!step.overwrites) {
      for (Local &local : step.locals) {
        std::vector<Range> scope = local.stage.ranges;
        if (local.along) {
          scope.push_back(*local.along);
        }
        hoistFrom(local.stage, scope, local.along.has_value(), step);
      }
      for (Stage &stage : step.stages) {
        std::vector<Range> scope = stage.ranges;
        if (step.along) {
          scope.push_back(*step.along);
        }
        hoistFrom(stage, scope, step.along.has_value(), step);
      }
    }
    program_.steps.push_back(std::move(step));
  }

  void hoistFrom(Stage &stage, const std::vector<Range> &scope, bool reduces, const Step &step) {
    const Expr body = withoutExactDivisions(stage.body);
    const std::vector<std::string> written = arraysWrittenBy(step);
    const std::set<std::string> running(written.begin(), written.end());
    const bool isSimpleStream = step.stages.size() == 1 && step.locals.empty();
    Substitution hoisted;
    visit(body, [&](Expr part) {
      const bool usesAnIndex = std::ranges::any_of(scope, [&](const Range &range) { return part.uses(range.index); });
      const std::size_t operations = usesAll(part, scope) ? 1 : operationCount(part);
      if (part.op() == Op::Load || operations == 0 || (!usesAnIndex && !readsMemory(part))) {
        return false;
      }
      if (usesAll(part, scope) || part.type() == Type::Bool) {
        return true;
      }
      const bool streams = step.along && part.uses(step.along->index);
      const bool inInnerLoop = part.uses(scope.back().index) && operations >= (reduces ? 1U : 2U);
      if (streams ? !(isSimpleStream && isCostly(part))
                  : !(isCostly(part) || inInnerLoop) || readsAnyOf(part, running)) {
        return true;
      }
      const Expr stored = store(part, stage.array, scope);
      if (stored) {
        hoisted.emplace(part, stored);
      }
      return !stored;
    });
    stage.body = substitute(body, hoisted);
  }

  Expr store(Expr part, const std::string &owner, const std::vector<Range> &scope) {
    const std::vector<Range> ranges = rangesNeededBy(part, scope, program_);
    std::optional<Stage> stage =
        ranges.size() < scope.size() ? addTemporary(program_, owner + "_factor", ranges, part) : std::nullopt;
    if (!stage) {
      return {};
    }
    program_.choose(Choice::HoistedInvariant);
    const Expr element = elementOf(*stage);
    std::optional<Range> none;
    refreshVariables(*stage, none);
    add({.stages = {*stage}});
    return element;
  }

  Program program_;
};

} // namespace

Program hoistInvariants(Program program) { return InvariantHoister(std::move(program)).run(); }

} // namespace moa
