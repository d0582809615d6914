#include "compiler/driver/verify/sizes.h"

#include "compiler/symbolic/walk.h"

namespace moa::driver {
namespace {

double numberOf(Expr formula, const Environment &values) {
  const Scalar value = evaluate(formula, values);
  return isFloat(formula.type()) ? value.real : static_cast<double>(value.integer);
}

/// Values near the present one, and those that the parts of `condition` suggest, nearest first. Zero meets many
/// conditions and tests little, so it comes last.
std::vector<Scalar> candidatesFor(Expr variable, Expr condition, const Environment &values) {
  constexpr int reach = 16;
  constexpr double largestCandidate = 1e9;
  const double now = numberOf(variable, values);
  const double step = isFloat(variable.type()) ? 0.125 : 1;
  std::vector<double> numbers{0, 1};
  for (int distance = -reach; distance <= reach; ++distance) {
    numbers.push_back(now + distance * step);
  }
  visit(condition, [&](Expr part) {
    const double c = numberOf(part, values);
    numbers.insert(numbers.end(), {c, c - step, c + step, 2 * c, c / 2, c / 3, -c, now - c, now + c});
    return true;
  });
  std::erase_if(numbers, [&](double number) {
    return !(std::abs(number) < largestCandidate) || (number < 0 && variable.type() == Type::Index);
  });
  const auto distance = [&](double number) {
    return std::pair(number == 0 ? INFINITY : std::abs(number - now), number);
  };
  std::ranges::sort(numbers, {}, distance);
  numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
  return mapped(numbers, [&](double number) { return applyCast(variable.type(), Type::F64, {.real = number}); });
}

/// Changes one variable of the last condition so that all of `conditions` hold.
bool moveOneVariable(std::span<const Expr> conditions, const std::vector<Expr> &movable, Environment &values) {
  const auto holds = [&](Expr condition) { return evaluate(condition, values).integer != 0; };
  for (const Expr variable : movable) {
    if (!conditions.back().uses(variable)) {
      continue;
    }
    const Scalar before = values.variables.at(variable);
    for (const Scalar candidate : candidatesFor(variable, conditions.back(), values)) {
      values.variables[variable] = candidate;
      if (std::all_of(conditions.rbegin(), conditions.rend(), holds)) {
        return true;
      }
    }
    values.variables[variable] = before;
  }
  return false;
}

} // namespace

std::vector<Expr> constrainedScalars(const Signature &signature) {
  std::vector<Expr> formulas = mapped(signature.preconditions, &Precondition::holds);
  for (const Parameter &parameter : signature.parameters) {
    append(formulas, parameter.shape);
    append(formulas, parameter.storage);
  }
  std::vector<Expr> scalars;
  for (const Parameter &parameter : signature.parameters) {
    const auto usesIt = [&](Expr formula) { return formula.uses(variableOf(parameter)); };
    if (isScalarInput(parameter) && std::ranges::any_of(formulas, usesIt)) {
      scalars.push_back(variableOf(parameter));
    }
  }
  return scalars;
}

bool meetPreconditions(const Signature &signature, const std::vector<Expr> &movable, Environment &values,
                       Random &random) {
  std::vector<Expr> conditions;
  for (const Precondition &precondition : signature.preconditions) {
    append(conditions, partsJoinedBy(Op::And, precondition.holds));
  }
  for (std::size_t round = 0; round <= 4 * conditions.size(); ++round) {
    const auto failed =
        std::ranges::find_if(conditions, [&](Expr condition) { return evaluate(condition, values).integer == 0; });
    if (failed == conditions.end()) {
      return true;
    }
    // Failing a move that keeps the earlier conditions, any move may lead out of the corner.
    if (!moveOneVariable({conditions.begin(), failed + 1}, movable, values) &&
        !moveOneVariable({failed, 1}, random.shuffled(movable), values)) {
      return false;
    }
  }
  return false;
}

} // namespace moa::driver
