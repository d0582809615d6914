#include "compiler/check/notation.h"
#include "compiler/symbolic/polynomial.h"
#include "tests/random/scope.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <numeric>

namespace moa::fuzz {
namespace {

using Made = std::optional<Value>;

Value view(const Value &x, std::string text, Shape shape) {
  return {.text = std::move(text), .shape = std::move(shape), .kind = x.kind, .isExact = x.isExact};
}

/// The result of arithmetic on `x`.
Value computed(const Value &x, std::string text, Shape shape) {
  const bool isReal = x.kind == Kind::Real;
  return {
      .text = std::move(text), .shape = std::move(shape), .kind = isReal ? x.kind : Kind::Integer, .isExact = !isReal};
}

/// Something that can meet `x` in a scalar function.
Value partnerOf(Scope &scope, const Value &x) {
  if (const Made other = scope.oneIn(4) ? Made() : scope.valueOf(scope.oneIn(5) ? Shape{} : x.shape, x.kind)) {
    return *other;
  }
  if (x.kind == Kind::Bool) {
    return {.text = "(n < 3)", .kind = x.kind};
  }
  const std::string whole = scope.anyOf({"0", "1", "2", "(-3)", "7", "n", "(m - k)"});
  return {.text = x.kind == Kind::Real && scope.oneIn(2) ? scope.anyOf({"0.1", "(-2.5)", "1e-3"}) : whole,
          .kind = x.kind};
}

Made unaryFunction(Scope &scope, const Value &x) {
  if (x.kind == Kind::Bool) {
    return view(x, "not " + x.text, x.shape);
  }
  if (scope.oneIn(3)) {
    return view(x, fmt::format("{}({})", scope.anyOf({"-", "abs"}), x.text), x.shape);
  }
  const std::string form =
      scope.anyOf({"exp(min({0}, 4))", "log(1 + abs({0} / 2))", "sqrt(abs({0} / 2))", "tanh({0})", "erf({0})",
                   "sin({0})", "cos({0})", "pow(abs({0} / 2), 1.5)", "pow(abs({0} / 2), 0.5)", "pow({0} / 2, 2)"});
  return Value{.text = fmt::format(fmt::runtime(form), x.text), .shape = x.shape, .isExact = false};
}

Made arithmetic(Scope &scope, const Value &x) {
  const Value y = partnerOf(scope, x);
  if (x.kind == Kind::Real && x.isExact && y.isExact && scope.oneIn(12)) {
    const std::string form = scope.anyOf({"{0} div {1}", "{0} mod {1}", "{0} mod -0.3"});
    return computed(x, fmt::format(fmt::runtime(form), x.text, y.text), x.shape);
  }
  std::string form =
      scope.anyOf({"{0} + {1}", "{0} - {1}", "{1} - {0}", "{0} * {1}", "max({0}, {1})", "min({1}, {0})"});
  if (scope.oneIn(4)) {
    form = x.kind == Kind::Real ? scope.anyOf({"{0} / (1 + abs({1}))", "{0} / 3"})
                                : scope.anyOf({"{0} div (1 + abs({1}))", "{0} mod (1 + abs({1}))", "{0} div -3",
                                               "{0} mod 4", "{1} div {0}", "{0} * 1103515245 + {1}"});
  }
  return computed(x, fmt::format(fmt::runtime(form), x.text, y.text), x.shape);
}

Made condition(Scope &scope, const Value &x) {
  const Value y = partnerOf(scope, x);
  const std::string sign =
      x.kind == Kind::Bool ? scope.anyOf({"and", "or", "!="}) : scope.anyOf({"==", "!=", "<", "<=", ">", ">="});
  const Value made{.text = fmt::format("{} {} {}", x.text, sign, y.text), .shape = x.shape, .kind = Kind::Bool};
  return x.isExact && y.isExact ? Made(made) : Made();
}

Made choice(Scope &scope, const Value &x) {
  const Made mask = x.kind == Kind::Bool ? x : scope.valueOf(x.shape, Kind::Bool);
  const Made chosen = x.kind == Kind::Bool ? scope.valueOf(x.shape, Kind::Real) : x;
  if (!mask || !chosen) {
    return std::nullopt;
  }
  const Value other = partnerOf(scope, *chosen);
  return Value{.text = fmt::format("where({}, {}, {})", mask->text, chosen->text, other.text),
               .shape = x.shape,
               .kind = chosen->kind,
               .isExact = chosen->isExact && other.isExact};
}

Made conversion(Scope &scope, const Value &x) {
  if (!x.isExact) {
    return view(x, fmt::format("{}({})", scope.anyOf({"f32", "f64"}), x.text), x.shape);
  }
  if (x.kind == Kind::Real && scope.oneIn(4)) {
    return view(x, fmt::format("floor({})", x.text), x.shape);
  }
  const bool toReal = scope.oneIn(2);
  const std::string type = toReal ? scope.anyOf({"f32", "f64", "f16", "bf16"}) : scope.anyType(Kind::Integer);
  return Value{
      .text = fmt::format("{}({})", type, x.text), .shape = x.shape, .kind = toReal ? Kind::Real : Kind::Integer};
}

Made shapeQuery(Scope &scope, const Value &x) {
  const Expr rank = indexConstant(std::ssize(x.shape));
  if (x.shape.empty() || scope.oneIn(4)) {
    const std::string form = scope.anyOf({"{0} + tau {0}", "{0} * dim {0}", "{0} - pi rho {0}"});
    return computed(x, fmt::format(fmt::runtime(form), x.text), x.shape);
  }
  if (scope.oneIn(3)) {
    return view(x, fmt::format("(iota rho {0}) psi {0}", x.text), x.shape);
  }
  if (scope.oneIn(3)) {
    return Value{.text = "iota rho " + x.text, .shape = joined(x.shape, {rank}), .kind = Kind::Integer};
  }
  return Value{.text = "iota " + textOf(x.shape[0]), .shape = {x.shape[0]}, .kind = Kind::Integer};
}

Made selection(Scope &scope, const Value &x) {
  if (x.shape.empty()) {
    return view(x, fmt::format("<{0}, {0} , {0}>", x.text), {indexConstant(3)});
  }
  const auto count = static_cast<std::size_t>(scope.random().between(1, std::ssize(x.shape)));
  Shape index;
  for (std::size_t axis = 0; axis < count; ++axis) {
    const Expr extent = x.shape[axis];
    if (isConstant(extent, 0)) {
      return std::nullopt;
    }
    index.push_back(scope.random().pick<Expr>({indexConstant(0), extent - 1, floorDivide(extent, indexConstant(2))}));
  }
  return view(x, shapeText(index) + " psi " + x.text, without(x.shape, count));
}

Made gather(Scope &scope, const Value &x) {
  const Shape frame = scope.anyShape(0, 2);
  const Made table =
      x.shape.empty() ? Made() : scope.input(joined(frame, {indexConstant(1)}), Kind::Integer, x.shape[0]);
  return table ? view(x, table->text + " psi " + x.text, joined(frame, without(x.shape, 1))) : Made();
}

Made cut(Scope &scope, const Value &x) {
  const bool takes = scope.oneIn(2);
  Shape shape = x.shape;
  Shape counts;
  for (std::size_t axis = 0; axis < shape.size() && (axis == 0 || scope.oneIn(2)); ++axis) {
    const Expr extent = shape[axis];
    const Expr small = indexConstant(scope.random().between(1, 2));
    const Expr count = scope.random().pick<Expr>({minimum(small, extent), extent, floorDivide(extent, indexConstant(2)),
                                                  minimum(namedVariable("k"), extent),
                                                  extent.op() == Op::Variable ? small : indexConstant(0)});
    // Only a count that is plainly not positive works from the end.
    const bool mayNegate = isConstant(count) || (count.op() == Op::Variable && !isRagged({count}));
    counts.push_back(mayNegate && scope.oneIn(2) ? count * -1 : count);
    shape[axis] = takes ? count : extent - count;
  }
  return counts.empty() ? Made()
                        : view(x, fmt::format("{} {} {}", shapeText(counts), takes ? "take" : "drop", x.text), shape);
}

Made rotation(Scope &scope, const Value &x) {
  std::string verb = scope.anyOf({"rev", "rev", "1 rot", "-2 rot", "k rot", "(m - n) rot"});
  if (x.shape.size() > 1 && scope.oneIn(4)) {
    verb = "<2, -1> rot";
  } else if (const Made amount = scope.oneIn(5) ? scope.input({}, Kind::Integer, indexConstant(9)) : Made()) {
    verb = amount->text + " rot";
  }
  return x.shape.empty() ? Made() : view(x, verb + " " + x.text, x.shape);
}

Made transposition(Scope &scope, const Value &x) {
  if (x.shape.size() < 2 || scope.oneIn(2)) {
    return x.shape.empty() ? Made() : view(x, "tran " + x.text, {x.shape.rbegin(), x.shape.rend()});
  }
  std::vector<std::int64_t> axes(x.shape.size());
  std::iota(axes.begin(), axes.end(), 0);
  Shape permutation;
  Shape shape;
  for (const std::int64_t axis : scope.random().shuffled(axes)) {
    permutation.push_back(indexConstant(axis));
    shape.push_back(x.shape[axis]);
  }
  return view(x, shapeText(permutation) + " tran " + x.text, shape);
}

Made catenation(Scope &scope, const Value &x) {
  if (x.shape.empty()) {
    return std::nullopt;
  }
  const Shape row = without(x.shape, 1);
  const bool isRow = scope.oneIn(3);
  const Expr rows = isRow ? indexConstant(1) : scope.random().pick<Expr>({x.shape[0], scope.anyExtent()});
  const Made y = scope.valueOf(isRow ? row : joined({rows}, row), x.kind);
  if (!y) {
    return std::nullopt;
  }
  return Value{.text = scope.oneIn(2) ? x.text + " # " + y->text : y->text + " # " + x.text,
               .shape = joined({x.shape[0] + rows}, row),
               .kind = x.kind,
               .isExact = x.isExact && y->isExact};
}

Made reshaping(Scope &scope, const Value &x) {
  if (scope.oneIn(4)) {
    return view(x, "rav " + x.text, {productOf(x.shape)});
  }
  Shape shape = x.shape.empty() ? scope.anyShape(1, 2) : scope.random().shuffled(x.shape);
  if (shape.size() > 1 && scope.oneIn(2)) {
    shape = joined({shape[0] * shape[1]}, without(shape, 2));
  } else if (shape[0].op() == Op::Multiply) {
    shape = joined({shape[0][0], shape[0][1]}, without(shape, 1));
  } else if (scope.oneIn(3)) {
    shape.push_back(indexConstant(1));
  }
  const auto isNegative = [](Expr extent) { return isConstant(extent) && extent.integer() < 0; };
  return std::ranges::any_of(shape, isNegative) ? Made() : view(x, shapeText(shape) + " reshape " + x.text, shape);
}

Made accumulation(Scope &scope, const Value &x) {
  if (x.shape.empty()) {
    return std::nullopt;
  }
  const bool scans = scope.oneIn(3);
  const Shape shape = scans ? x.shape : without(x.shape, 1);
  const std::string adverb = scans ? "scan" : "red";
  if (x.kind == Kind::Bool && scope.oneIn(2)) {
    return view(x, fmt::format("{} {} {}", scope.anyOf({"and", "or"}), adverb, x.text), shape);
  }
  const std::string reducer = scope.anyOf({"+", "+", "+", "*", "max", "min"});
  // A long product must not overflow in one order and not in another.
  const std::string operand = reducer == "*" && x.kind == Kind::Real ? "1 + tanh(" + x.text + ") / 8" : x.text;
  return computed(x, fmt::format("{} {} ({})", reducer, adverb, operand), shape);
}

Made innerProduct(Scope &scope, const Value &x) {
  const Shape kept = scope.anyShape(0, 2);
  const Made y = x.shape.empty() ? Made() : scope.valueOf(joined({x.shape.back()}, kept), x.kind);
  if (!y) {
    return std::nullopt;
  }
  const Shape shape = joined({x.shape.begin(), x.shape.end() - 1}, kept);
  if (x.kind == Kind::Bool) {
    return view(x, x.text + " or.and " + y->text, shape);
  }
  return computed(x, fmt::format("{} {} {}", x.text, scope.anyOf({"+.*", "+.*", "+.*", "min.+", "max.*"}), y->text),
                  shape);
}

Made outerProduct(Scope &scope, const Value &x) {
  const Made y = scope.valueOf(scope.anyShape(1, 2), x.kind);
  if (!y) {
    return std::nullopt;
  }
  return computed(x, fmt::format("{} outer.{} {}", x.text, scope.anyOf({"*", "+", "-", "max"}), y->text),
                  joined(x.shape, y->shape));
}

} // namespace

std::span<const Operation> primitiveOperations() {
  // An operation that is listed twice is twice as likely.
  static constexpr std::array<Operation, 20> operations{
      unaryFunction, arithmetic, arithmetic,   arithmetic,   condition,    choice,      conversion,
      shapeQuery,    selection,  gather,       cut,          cut,          rotation,    transposition,
      catenation,    reshaping,  accumulation, accumulation, innerProduct, outerProduct};
  return operations;
}

} // namespace moa::fuzz
