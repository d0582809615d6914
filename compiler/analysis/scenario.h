#pragma once

#include "compiler/analysis/access_tree.h"
#include "compiler/symbolic/evaluate.h"
#include "compiler/symbolic/signature.h"
#include "compiler/symbolic/walk.h"

#include <fmt/core.h>

#include <map>
#include <set>

namespace moa::analysis {

/// The elements, in storage order, of the integer parameters whose values the user gave.
using IntegerData = std::map<std::string, std::vector<std::int64_t>>;

/// The kernel clamps a length to its bound.
inline constexpr std::int64_t longestLength = std::int64_t{1} << 30;

inline bool bindsAll(const Environment &environment, Expr value) {
  return std::ranges::all_of(value.freeVariables(), [&](Expr one) { return environment.variables.contains(one); });
}

inline bool meetsPreconditions(const Signature &signature, const Environment &environment) {
  return std::ranges::all_of(signature.preconditions, [&](const Precondition &precondition) {
    return !bindsAll(environment, precondition.holds) || evaluate(precondition.holds, environment).integer != 0;
  });
}

/// Tries the values at which a precondition is likely to change.
inline void chooseScalar(Expr scalar, const Signature &signature, bool isLargest, Environment &environment) {
  std::vector<std::int64_t> candidates{0, 1};
  for (const Size &size : signature.sizes) {
    const std::int64_t value = size.fixed.value_or(1);
    candidates.insert(candidates.end(), {value, std::max<std::int64_t>(value - 1, 0)});
  }
  std::ranges::sort(candidates,
                    [&](std::int64_t left, std::int64_t right) { return isLargest ? left > right : left < right; });
  for (const std::int64_t candidate : candidates) {
    environment.variables[scalar] = applyCast(scalar.type(), Type::I64, {.integer = candidate});
    if (meetsPreconditions(signature, environment)) {
      return;
    }
  }
}

/// The integer data that accesses depend on and that was not given.
struct OpenData {
  /// Those that decide how far a loop runs or which branch is taken.
  std::set<std::string> lengths;
  /// Those that only say where an access falls.
  std::set<std::string> positions;
  std::set<Expr, ExprOrder> scalars;

  void addFrom(const AccessTree &tree, const IntegerData &given) {
    const auto add = [&](Expr value, std::set<std::string> &arrays) {
      for (const Expr element : collect(value, Op::Load)) {
        if (!given.contains(element.name())) {
          arrays.insert(element.name());
        }
      }
      for (const Expr variable : value.freeVariables()) {
        if (variable.serial() == 0 && variable.type() != Type::Index && !given.contains(variable.name())) {
          scalars.insert(variable);
        }
      }
    };
    forEachNode(tree, [&](const AccessNode &node) {
      add(controlOf(node), lengths);
      if (const auto *access = std::get_if<Access>(&node)) {
        add(access->offset, positions);
      }
    });
    std::erase_if(positions, [this](const std::string &array) { return lengths.contains(array); });
  }
};

/// Values for all that accesses depend on.
struct Scenario {
  Environment environment;
  /// What was made up, a clause each.
  std::vector<std::string> assumptions;
};

/// Open positions all differ. Open lengths and scalars are as large as they can be, or else as small.
/// The scenario refers to `given`. Every size of the signature is fixed.
inline Scenario scenarioFor(const Signature &signature, const IntegerData &given, const OpenData &open,
                            bool isLargest) {
  Scenario scenario;
  Environment &environment = scenario.environment;
  for (const Size &size : signature.sizes) {
    environment.variables[size.variable] = {.integer = size.fixed.value_or(0)};
  }
  const auto isParameter = [&](const std::string &name) { return parameterNamed(signature, name) != nullptr; };
  for (const Parameter &parameter : signature.parameters) {
    if (const auto data = given.find(parameter.name); data != given.end() && parameter.shape.empty()) {
      environment.variables[namedVariable(parameter.name, valueType(parameter.type))] = {.integer = data->second.at(0)};
    }
    if (open.lengths.contains(parameter.name)) {
      scenario.assumptions.push_back(
          fmt::format("each entry of {} is {}", parameter.name, isLargest ? "at its bound" : "0"));
    } else if (open.positions.contains(parameter.name)) {
      scenario.assumptions.push_back(fmt::format("{} counts 0, 1, 2 and so on", parameter.name));
    }
  }
  if (!std::ranges::all_of(open.lengths, isParameter) || !std::ranges::all_of(open.positions, isParameter)) {
    scenario.assumptions.emplace_back("computed positions differ, and computed lengths are extreme");
  }
  for (const Expr scalar : open.scalars) {
    chooseScalar(scalar, signature, isLargest, environment);
    scenario.assumptions.push_back(fmt::format("{} = {}", scalar.name(), environment.variables[scalar].integer));
  }
  environment.read = [&given, lengths = open.lengths, isLargest](Expr element, std::span<const std::int64_t> offset) {
    std::int64_t value = offset.front();
    if (const auto data = given.find(element.name()); data != given.end()) {
      value = value >= 0 && value < std::ssize(data->second) ? data->second[static_cast<std::size_t>(value)] : 0;
    } else if (lengths.contains(element.name())) {
      value = isLargest ? longestLength : 0;
    }
    return applyCast(element.type(), Type::I64, {.integer = value});
  };
  return scenario;
}

} // namespace moa::analysis
