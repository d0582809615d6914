#pragma once

#include "compiler/plan/plan.h"
#include "compiler/symbolic/evaluate.h"
#include "compiler/symbolic/traits.h"

#include <algorithm>
#include <functional>
#include <map>
#include <optional>
#include <stdexcept>

/// What a DNF and a plan of integer arrays mean, written down as directly as can be.
namespace moa::onf::semantics {

using Position = std::vector<std::int64_t>;
/// Only live elements are present.
using Arrays = std::map<std::string, std::map<Position, std::int64_t>>;
using Point = std::unordered_map<Expr, std::int64_t>;
/// Nothing for a faulty element.
using Element = std::optional<std::int64_t>;

/// Lazy reading follows the DNF. Eager reading evaluates both branches of each Select but a guard, and so takes all
/// the liberty that a plan gives.
struct Reader {
  const Arrays &arrays;
  bool isLazy = true;

  [[nodiscard]] Element valueOf(Expr node, const Point &point) const {
    if (isConstant(node) || node.op() == Op::Variable) {
      return isConstant(node) ? node.integer() : point.at(node);
    }
    if (node.op() == Op::Reduce) {
      return reduction(node, point);
    }
    if (dnf::isChecked(node)) {
      return valueOf(node[0], point).value_or(0) != 0 ? valueOf(node[1], point) : std::nullopt;
    }
    if (node.op() == Op::Select && (isLazy || isExtentGuard(node))) {
      const Element condition = valueOf(node[0], point);
      return condition ? valueOf(node[*condition != 0 ? 1 : 2], point) : std::nullopt;
    }
    Position operands;
    for (const Expr operand : node.operands()) {
      const Element value = valueOf(operand, point);
      if (!value) {
        return std::nullopt;
      }
      operands.push_back(*value);
    }
    return operation(node, operands);
  }

  [[nodiscard]] Element reduction(Expr node, Point point) const {
    const Element extent = valueOf(node[1], point);
    Scalar total = scalarOf(identityOf(node.reducer(), node.type()));
    for (point[node[0]] = 0; point[node[0]] < extent.value_or(0); ++point[node[0]]) {
      const Element term = valueOf(node[2], point);
      if (!term) {
        return std::nullopt;
      }
      total = applyBinary(node.reducer(), node.type(), total, {.integer = *term});
    }
    return extent ? Element(total.integer) : std::nullopt;
  }

  [[nodiscard]] Element operation(Expr node, const Position &operands) const {
    switch (node.op()) {
    case Op::Load: {
      const auto &array = arrays.at(node.name());
      return array.contains(operands) ? Element(array.at(operands)) : std::nullopt;
    }
    case Op::Select:
      return operands[operands[0] != 0 ? 1 : 2];
    case Op::Cast:
      return applyCast(node.type(), node[0].type(), {.integer = operands[0]}).integer;
    default:
      if (operands.size() == 1) {
        return applyUnary(node.op(), node.type(), {.integer = operands[0]}).integer;
      }
      if (isLazy ? (node.op() == Op::FloorDivide || node.op() == Op::Modulo) && operands[1] == 0
                 : overflows(node, operands)) {
        return std::nullopt;
      }
      return applyBinary(node.op(), node[0].type(), {.integer = operands[0]}, {.integer = operands[1]}).integer;
    }
  }

  static bool overflows(Expr node, const Position &operands) {
    std::int64_t result = 0;
    return node.type() == Type::Index &&
           ((node.op() == Op::Add && __builtin_add_overflow(operands[0], operands[1], &result)) ||
            (node.op() == Op::Subtract && __builtin_sub_overflow(operands[0], operands[1], &result)) ||
            (node.op() == Op::Multiply && __builtin_mul_overflow(operands[0], operands[1], &result)));
  }
};

inline std::int64_t defined(Element element) {
  if (!element) {
    throw std::runtime_error("a read outside the live elements, or an overflow");
  }
  return *element;
}

/// Writes each element as soon as it is computed. False if some element is faulty, and so left out.
inline bool define(const Definition &definition, Arrays &arrays, Point point, bool isLazy,
                   const Position &position = {}) {
  const Reader reader{.arrays = arrays, .isLazy = isLazy};
  auto &array = arrays[definition.array];
  if (position.size() == definition.ranges.size()) {
    Element value = reader.valueOf(definition.body, point);
    if (Position before = position; value && definition.scan && before[definition.scan->axis]-- > 0) {
      value = array.contains(before) ? Element(applyBinary(definition.scan->reducer, definition.body.type(),
                                                           {.integer = array[before]}, {.integer = *value})
                                                   .integer)
                                     : std::nullopt;
    }
    if (value || !isLazy) {
      array[position] = defined(value);
    }
    return value.has_value();
  }
  const Range &range = definition.ranges[position.size()];
  const std::int64_t end = defined(reader.valueOf(range.end, point));
  bool isWhole = true;
  Position inner = position;
  for (inner.push_back(defined(reader.valueOf(range.begin, point))); inner.back() < end; ++inner.back()) {
    point[range.index] = inner.back();
    isWhole = define(definition, arrays, point, isLazy, inner) && isWhole;
  }
  return isWhole;
}

/// The parameters on return, or nothing after a fault.
inline std::optional<Arrays> run(const dnf::Kernel &kernel, Arrays parameters, const Point &sizes) {
  Arrays arrays = parameters;
  std::map<std::string, bool> isWhole;
  for (const dnf::Stage &stage : kernel.stages) {
    Definition definition{.array = stage.name, .body = stage.body, .scan = stage.scan};
    for (const dnf::Axis &axis : stage.axes) {
      definition.ranges.push_back({.index = axis.index, .begin = indexConstant(0), .end = axis.extent});
    }
    isWhole[stage.name] = define(definition, arrays, sizes, true);
  }
  for (const dnf::Output &output : kernel.outputs) {
    if (!isWhole[output.stage]) {
      return std::nullopt;
    }
    parameters[output.parameter] = arrays[output.stage];
  }
  return parameters;
}

inline std::optional<Arrays> run(const Plan &plan, Arrays arrays, const Point &sizes) {
  const auto defineAll = [&](const std::vector<Definition> &definitions) {
    for (const Definition &definition : definitions) {
      define(definition, arrays, sizes, false);
    }
  };
  for (const Precondition &precondition : plan.signature.preconditions) {
    if (defined(Reader{.arrays = arrays, .isLazy = false}.valueOf(precondition.holds, sizes)) == 0) {
      return std::nullopt;
    }
  }
  defineAll(plan.checkInputs);
  for (const DataCheck &check : plan.checks) {
    if (defined(Reader{.arrays = arrays, .isLazy = false}.valueOf(check.fails, sizes)) != 0) {
      return std::nullopt;
    }
  }
  defineAll(plan.definitions);
  defineAll(plan.overwrites);
  for (const Temporary &temporary : plan.temporaries) {
    for (const auto &[position, value] : arrays[temporary.name]) {
      for (std::size_t axis = 0; axis < position.size(); ++axis) {
        if (position[axis] < 0 || position[axis] >= evaluateInteger(temporary.storage[axis], sizes)) {
          throw std::runtime_error("a write outside the storage of " + temporary.name);
        }
      }
    }
    arrays.erase(temporary.name);
  }
  return arrays;
}

} // namespace moa::onf::semantics
