#include "compiler/check/notation.h"
#include "compiler/symbolic/polynomial.h"
#include "tests/random/scope.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace moa::fuzz {
namespace {

using Result = std::optional<Value>;

int fewSteps(const Scope &scope) { return static_cast<int>(scope.random().between(1, 3)); }

Value arithmeticOn(Kind kind, std::string text, Shape shape) {
  const bool isReal = kind == Kind::Real;
  return {
      .text = std::move(text), .shape = std::move(shape), .kind = isReal ? kind : Kind::Integer, .isExact = !isReal};
}

/// `each <index> in <extent>: body`
Value mapped(const std::string &index, Expr extent, Value body) {
  body.text = fmt::format("each <{}> in <{}>: {}", index, toString(extent), body.text);
  body.shape = joined({extent}, body.shape);
  return body;
}

Value rowOf(Scope &scope, const Value &x, const std::string &position) {
  Value row = x;
  row.text = fmt::format("<{}> psi {}", position, x.text);
  row.shape = without(x.shape, 1);
  return scope.bind(row);
}

/// Rows in their own order, or shifted, grouped, repeated or now and then out of range.
Result eachRow(Scope &scope, const Value &x) {
  if (x.shape.empty() || isConstant(x.shape[0], 0) || !scope.mayNest()) {
    return std::nullopt;
  }
  const std::string index = scope.freshName("p");
  const bool isGrouped = scope.oneIn(4);
  const Expr group = scope.random().pick<Expr>({indexConstant(3), namedVariable("k")});
  const std::string form = isGrouped ? scope.anyOf({"{0} div {2}", "{0} * {1} div ({1} * {2})", "{0} mod {1}"})
                                     : scope.anyOf({"{0}", "{0}", "{0}", "{0}", "{1} - 1 - {0}", "({0} - 1) mod {1}",
                                                    "min({0} + 1, {1} - 1)", "{0} div 2", "{0} + k div 7"});
  Scope inner = scope.insideEach();
  inner.add({.text = index, .kind = Kind::Integer});
  const Value row = rowOf(inner, x, fmt::format(fmt::runtime(form), index, textOf(x.shape[0]), textOf(group)));
  return mapped(index, isGrouped ? x.shape[0] * group : x.shape[0], inner.grow(row, fewSteps(scope)));
}

/// A neighbour where there is one. The other branch is out of range, and must not count.
Result shiftedWithEdge(Scope &scope, const Value &x) {
  if (x.shape.empty() || isConstant(x.shape[0], 0)) {
    return std::nullopt;
  }
  const std::string index = scope.freshName("p");
  Value body = x;
  body.text = fmt::format("where({0} + 1 < {1}, <{0} + 1> psi {2}, <{0}> psi {2})", index, textOf(x.shape[0]), x.text);
  body.shape = without(x.shape, 1);
  return mapped(index, x.shape[0], body);
}

/// Each of several prefixes or suffixes of `x` is worked on and then reduced away.
Result raggedRows(Scope &scope, const Value &x) {
  if (x.shape.empty() || !scope.mayNest()) {
    return std::nullopt;
  }
  const std::string index = scope.freshName("p");
  const Expr batch = scope.anyExtent();
  const Result lengths = scope.oneIn(3) ? Result() : scope.input({batch}, Kind::Integer, x.shape[0] + 1);
  if (lengths && isConstant(batch, 0)) {
    return std::nullopt;
  }
  const Expr count = namedVariable(lengths ? fmt::format("(<{}> psi {})", index, lengths->text) : index);
  const bool takes = !scope.oneIn(3);
  Value part = x;
  part.text = fmt::format("{} {} {}", count.name(), takes ? "take" : "drop", x.text);
  part.shape[0] = takes ? count : x.shape[0] - count;
  Scope inner = scope.insideEach();
  part = inner.grow(inner.bind(part), fewSteps(scope));
  while (std::ranges::any_of(part.shape, [&](Expr extent) { return extent.uses(count); })) {
    part = arithmeticOn(part.kind, fmt::format("(+red {})", part.text), without(part.shape, 1));
  }
  return mapped(index, lengths ? batch : x.shape[0], part);
}

/// A new def of random operations, called on `x` or on its cells.
Result throughDef(Scope &scope, const Value &x) {
  if (!scope.mayNest() || isRagged(x.shape) || shapeText(x.shape).find('t') != std::string::npos) {
    return std::nullopt;
  }
  const auto frameRank = static_cast<std::size_t>(scope.random().between(0, std::ssize(x.shape)));
  const Shape frame(x.shape.begin(), x.shape.begin() + static_cast<std::ptrdiff_t>(frameRank));
  const Shape cell = without(x.shape, frameRank);
  const Shape otherCell = scope.oneIn(2) ? cell : scope.anyShape(0, 1);
  const Result y =
      scope.valueOf(joined(without(frame, scope.random().between(0, std::ssize(frame))), otherCell), x.kind);
  if (!y) {
    return std::nullopt;
  }
  Scope inner = scope.insideDef();
  const Value first{.text = "a", .shape = cell, .kind = x.kind, .isExact = x.isExact};
  inner.add({.text = "b", .shape = otherCell, .kind = y->kind, .isExact = y->isExact});
  inner.add(first);
  Value result = inner.grow(first, fewSteps(scope) + 1);
  const std::string name = scope.freshName("fn");
  std::string text = fmt::format("def {}(a, b, n, m, k) {{\n", name);
  for (const Binding &binding : inner.bindings()) {
    text += fmt::format("  {} = {}\n", binding.value.text, binding.expression);
  }
  scope.program().defs.push_back({.name = name, .text = fmt::format("{}  return {}\n}}\n", text, result.text)});
  const std::string callee =
      frame.empty() ? name : fmt::format("({} omega<{}, {}, 0, 0, 0>)", name, cell.size(), otherCell.size());
  result.text = fmt::format("{}({}, {}, n, m, k)", callee, x.text, y->text);
  result.shape = joined(frame, result.shape);
  return result;
}

Result operatorOnRows(Scope &scope, const Value &x) {
  if (x.shape.size() < 2) {
    return std::nullopt;
  }
  const Shape frame(x.shape.begin(), x.shape.end() - 1);
  if (scope.oneIn(3)) {
    Value turned = x;
    turned.text = scope.anyOf({"(rev omega<1>) ", "1 (rot omega<0,1>) ", "((rev omega<1>) omega<2>) "}) + x.text;
    return turned;
  }
  const bool scans = scope.oneIn(3);
  const std::string reducer = scope.anyOf({"+", "+", "max "});
  return arithmeticOn(x.kind, fmt::format("({}{} omega<1>) {}", reducer, scans ? "scan" : "red", x.text),
                      scans ? x.shape : frame);
}

/// Each row by an amount of its own, or one vector by each amount in turn.
Result rotatedRows(Scope &scope, const Value &x) {
  if (x.shape.empty() || x.shape.size() > 2) {
    return std::nullopt;
  }
  const Expr rows = x.shape.size() == 2 ? x.shape[0] : scope.anyExtent();
  const Result amounts = scope.oneIn(2) ? Result() : scope.input({rows}, Kind::Integer);
  Value turned = x;
  turned.text = fmt::format("({}) (rot omega<0,1>) {}", amounts ? amounts->text : "iota " + textOf(rows), x.text);
  turned.shape = {rows, x.shape.back()};
  return turned;
}

Result broadcast(Scope &scope, const Value &x) {
  if (x.shape.empty()) {
    return std::nullopt;
  }
  const bool perRow = scope.oneIn(2);
  const Result y = scope.valueOf(perRow ? Shape(x.shape.begin(), x.shape.end() - 1) : Shape{x.shape.back()}, x.kind);
  if (!y) {
    return std::nullopt;
  }
  const std::string sign = scope.anyOf({"+", "-", "*"});
  return arithmeticOn(x.kind, fmt::format("{} ({} omega<1,{}>) {}", x.text, sign, perRow ? 0 : 1, y->text), x.shape);
}

/// Both operands are contracted along their last axis.
Result rowsAgainstRows(Scope &scope, const Value &x) {
  const Expr rows = scope.anyExtent();
  const Result y = x.shape.empty() ? Result() : scope.valueOf({rows, x.shape.back()}, Kind::Real);
  if (!y) {
    return std::nullopt;
  }
  const std::string form = scope.anyOf({"{} +.* tran {}", "{} ((+.* omega<1,1>) omega<1,2>) {}"});
  return arithmeticOn(Kind::Real, fmt::format(fmt::runtime(form), x.text, y->text),
                      joined({x.shape.begin(), x.shape.end() - 1}, {rows}));
}

Result maskedByIndex(Scope &scope, const Value &x) {
  if (x.shape.empty() || x.kind == Kind::Bool) {
    return std::nullopt;
  }
  const std::string last = "iota " + textOf(x.shape.back());
  std::string mask;
  if (x.shape.size() == 2) {
    mask = fmt::format("(iota {} + {}) outer.{} {}", textOf(x.shape[0]), scope.anyOf({"0", "1", "(n - m)"}),
                       scope.anyOf({">=", ">=", "<", "=="}), last);
  } else if (const Result length = scope.input({}, Kind::Integer, x.shape.back() + 1); length && x.shape.size() == 1) {
    mask = fmt::format("{} {} {}", last, scope.anyOf({"<", ">="}), length->text);
  } else {
    return std::nullopt;
  }
  Value masked = x;
  masked.text = fmt::format("where({}, {}, {})", mask, x.text, scope.anyOf({"0", "-30"}));
  return masked;
}

/// Reductions along the last axis, each of which needs the one before it.
Result dependentReductions(Scope &scope, const Value &x) {
  if (x.shape.empty() || x.kind != Kind::Real) {
    return std::nullopt;
  }
  const Shape frame(x.shape.begin(), x.shape.end() - 1);
  const std::string name = scope.freshName("fn");
  const std::string scores =
      scope.anyOf({"a", "a", "a / sqrt(tau a)", "5 * tanh(a / 5)", "where(iota tau a >= tau a - 3, a, -inf)", "a + b"});
  const Expr width = scope.anyExtent();
  const bool isWeightedSum = scope.oneIn(2);
  const std::string result =
      isWeightedSum ? scope.anyOf({"(e / z) +.* c", "(e +.* c) / z", "exp(s - (top + log(z))) +.* c"})
                    : scope.anyOf({"top + log(z)", "(+red (e * b)) / z", "+red (b - (+red b) / tau b) * (b - top)",
                                   "max red (e / z)", "+red (exp(2 * (s - top)) * b)"});
  const Result terms = scope.valueOf({x.shape.back()}, Kind::Real);
  const Result rows = scope.valueOf({x.shape.back(), width}, Kind::Real);
  if (!terms || !rows) {
    return std::nullopt;
  }
  const std::string text = fmt::format("def {}(a, b, c) {{\n  s = {}\n  top = max red s\n  e = exp(s - top)\n"
                                       "  z = +red e\n  return {}\n}}\n",
                                       name, scores, result);
  scope.program().defs.push_back({.name = name, .text = text});
  return arithmeticOn(Kind::Real, fmt::format("({} omega<1,1,2>)({}, {}, {})", name, x.text, terms->text, rows->text),
                      isWeightedSum ? joined(frame, {width}) : frame);
}

Result throughOffsets(Scope &scope, const Value &x) {
  if (x.shape.size() != 2 || isConstant(productOf(x.shape), 0)) {
    return std::nullopt;
  }
  const std::string index = scope.freshName("p");
  Value body = x;
  body.shape = {};
  const std::string form =
      scope.anyOf({"ungamma({0}, rho {1}) psi {1}", "<gamma(rev ungamma({0}, rev rho {1}), rho {1})> psi rav {1}"});
  body.text = fmt::format(fmt::runtime(form), index, x.text);
  return mapped(index, productOf(x.shape), body);
}

} // namespace

std::span<const Operation> compoundOperations() {
  // An operation that is listed twice is twice as likely.
  static constexpr std::array<Operation, 15> operations{
      eachRow,         eachRow,       shiftedWithEdge,     raggedRows,          raggedRows,
      throughDef,      throughDef,    operatorOnRows,      rotatedRows,         broadcast,
      rowsAgainstRows, maskedByIndex, dependentReductions, dependentReductions, throughOffsets};
  return operations;
}

} // namespace moa::fuzz
