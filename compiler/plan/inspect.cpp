#include "compiler/plan/inspect.h"

#include "compiler/symbolic/traits.h"

#include <fmt/core.h>

namespace moa {

void WriteChecker::read(Expr formula, const std::vector<Range> &scope, const std::string &place) const {
  const auto require = [&](bool holds, Expr part, std::string_view fault) {
    if (!holds) {
      internalError(fmt::format("in {}, {} {}", place, toString(part), fault));
    }
  };
  for (const Expr variable : formula.freeVariables()) {
    require(variable.serial() == 0 || findRange(scope, variable) != nullptr, variable, "is out of scope");
  }
  for (const Expr access : collect(formula, Op::Load)) {
    require(arrays.contains(access.name()), access, "is in no array");
    const Declared &array = arrays.at(access.name());
    require(access.operands().size() == array.rank, access, "has the wrong rank");
    require(access.type() == valueType(array.type), access, "has the wrong type");
    require(array.isWritten, access, "is read before it is written");
  }
}

void WriteChecker::write(const Definition &definition, const std::vector<Expr> &indices) {
  const std::string &name = definition.array;
  std::vector<Range> scope;
  for (const Range &range : definition.ranges) {
    read(range.begin, scope, name);
    read(range.end, scope, name);
    scope.push_back(range);
  }
  read(definition.body, scope, name);
  ensure(arrays.contains(name), name + " is no array");
  arrays.at(name).isWritten = true;
  read(load(name, valueType(arrays.at(name).type), indices), scope, name);
}

void verify(const Plan &plan) {
  WriteChecker checker;
  for (const Parameter &parameter : plan.signature.parameters) {
    checker.arrays[parameter.name] = {parameter.type, parameter.shape.size(), parameter.role != Role::Result};
  }
  for (const Temporary &temporary : plan.temporaries) {
    checker.arrays[temporary.name] = {temporary.type, temporary.storage.size()};
  }
  const auto write = [&](const Definition &definition) { checker.write(definition, indicesOf(definition.ranges)); };
  std::ranges::for_each(plan.checkInputs, write);
  for (const DataCheck &check : plan.checks) {
    checker.read(check.fails, {}, "a check");
  }
  std::ranges::for_each(plan.definitions, write);
  std::ranges::for_each(plan.overwrites, write);
}

std::string dumpText(const Range &range) {
  const std::string begin = isConstant(range.begin, 0) ? "" : toString(range.begin) + " <= ";
  return fmt::format("{}{} < {}", begin, range.index.name(), toString(range.end));
}

std::string assignmentText(Expr element, const std::string &value, const std::vector<Range> &ranges) {
  const std::string where = commaList(ranges, [](const Range &range) { return dumpText(range); });
  return toString(element) + " = " + value + (ranges.empty() ? "" : "  for ") + where;
}

std::string dumpText(const Definition &definition) {
  const auto &[array, ranges, body, scan, isChecked] = definition;
  const std::string running =
      scan ? fmt::format("running {} over {} of ", reductionName(scan->reducer), ranges[scan->axis].index.name()) : "";
  return assignmentText(load(array, body.type(), indicesOf(ranges)), running + toString(body), ranges);
}

std::string dumpText(const Plan &plan) {
  std::string text = fmt::format("plan {}\n", plan.signature.name);
  const auto list = [&](const std::vector<Definition> &definitions, std::string_view label) {
    for (const Definition &definition : definitions) {
      text += fmt::format("  {}{}\n", label, dumpText(definition));
    }
  };
  list(plan.checkInputs, "for the checks: ");
  for (const DataCheck &check : plan.checks) {
    text += fmt::format("  fail with status {} if {}\n", static_cast<int>(check.status), toString(check.fails));
  }
  list(plan.definitions, "");
  list(plan.overwrites, "overwrite: ");
  return text;
}

} // namespace moa
