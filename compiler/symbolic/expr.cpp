#include "compiler/symbolic/expr.h"

#include "compiler/support/error.h"
#include "compiler/symbolic/evaluate.h"
#include "compiler/symbolic/pool.h"
#include "compiler/symbolic/terms.h"
#include "compiler/symbolic/traits.h"

#include <limits>

namespace moa {
namespace {

Expr internUnary(Op op, Type type, Expr value) {
  return intern({.op = op, .type = type, .lanes = value.lanes(), .operands = std::array{value}});
}

void requireSameType(Expr left, Expr right) {
  if (left.type() != right.type()) {
    throw InternalError("operands of types " + std::string(typeName(left.type())) + " and " +
                        std::string(typeName(right.type())) + ": " + toString(left) + " and " + toString(right));
  }
}

/// Whether every value of `from` survives the cast to `to`.
bool isWidening(Type to, Type from) {
  return from == Type::Bool || (isFloat(to) == isFloat(from) && byteSize(to) >= byteSize(from));
}

/// From this nesting on, an extent is kept short, at the price that sums no longer cancel by their form.
constexpr int deepExtent = 3;

/// x - min(x, c) = max(0, x - c), x - x div 2 = (x + 1) div 2 and their kin. With x twice, a chain of these would
/// double in length at each link.
Expr withoutOwnPart(Expr left, Expr right) {
  if (!isOneOf(right.op(), {Op::Min, Op::Max, Op::FloorDivide}) || nestingOf(left) < deepExtent || isFallible(left) ||
      isFallible(right)) {
    return {};
  }
  if (right.op() == Op::FloorDivide) {
    const bool halvesQuotient = left.op() == Op::FloorDivide && left[0] == right[0] && isConstant(left[1]) &&
                                left[1].integer() > 0 && right[1] == left[1] * 2;
    return halvesQuotient || (right[0] == left && isConstant(right[1], 2)) ? floorDivide(left + 1, indexConstant(2))
                                                                           : Expr();
  }
  const auto cancels = [&](Expr branch) {
    const Polynomial rest = polynomialOf(left) - polynomialOf(branch);
    const auto isDeep = [&](const Term &term) { return nestingOf(term.monomial) >= nestingOf(left); };
    return !rest.isLost && std::ranges::none_of(rest.terms, isDeep);
  };
  return std::ranges::any_of(right.operands(), cancels)
             ? binary(right.op() == Op::Min ? Op::Max : Op::Min, left - right[0], left - right[1])
             : Expr();
}

/// Past what a polynomial can hold, the operation is done in I64, which wraps, and the result is an atom.
Expr indexArithmetic(Op op, Expr left, Expr right) {
  const auto inI64 = [&] { return cast(Type::Index, binary(op, cast(Type::I64, left), cast(Type::I64, right))); };
  // To multiply such a product of sizes out again would copy it into every term.
  const auto isLostProduct = [](Expr index) {
    return index.op() == Op::Cast && index[0].op() == Op::Multiply && isInSizes(index);
  };
  if (op == Op::Multiply && (isLostProduct(left) || isLostProduct(right)) && isInSizes(left) && isInSizes(right)) {
    return inI64();
  }
  if (const Expr shorter = op == Op::Subtract ? withoutOwnPart(left, right) : Expr()) {
    return shorter;
  }
  const Polynomial &first = polynomialOf(left);
  const Polynomial &second = polynomialOf(right);
  const Polynomial result = op == Op::Multiply ? first * second : addScaled(first, op == Op::Add ? 1 : -1, second);
  return result.isLost ? inI64() : expressionOf(result);
}

/// (a*c + b) div c = a + b div c, and (a*c + b) mod c = b mod c.
Expr divideIndexByNumber(Op op, Expr dividend, Expr divisor) {
  const Division division = divide(polynomialOf(dividend), polynomialOf(divisor));
  if (division.quotient.isZero()) {
    return internBinary(op, Type::Index, dividend, divisor);
  }
  const Expr rest = binary(op, expressionOf(division.remainder), divisor);
  return op == Op::Modulo ? rest : expressionOf(division.quotient) + rest;
}

Expr indexExtreme(Op op, Expr left, Expr right) {
  const Polynomial difference = polynomialOf(left) - polynomialOf(right);
  if (difference.isNumber()) {
    return (difference.constant < 0) == (op == Op::Min) ? left : right;
  }
  for (const auto &[outer, other] : {std::pair(left, right), std::pair(right, left)}) {
    if (outer.op() == op && (outer[0] == other || outer[1] == other)) {
      return outer;
    }
    // max(max(x, a) + k, b) = max(x + k, max(a + k, b)), for numbers a, b and k.
    const Expr inner = outer.op() == Op::Subtract && isConstant(outer[1]) ? outer[0] : outer;
    if (inner.op() == op && nestingOf(inner) > deepExtent && isInSizes(inner) && isConstant(inner[1]) &&
        isConstant(other)) {
      const Expr shift = outer - inner;
      return binary(op, inner[0] + shift, binary(op, inner[1] + shift, other));
    }
  }
  return readsBefore(left, right) ? internBinary(op, Type::Index, left, right)
                                  : internBinary(op, Type::Index, right, left);
}

/// This and the next two give an unset Expr where no identity applies.
Expr foldIndex(Op op, Expr left, Expr right) {
  if (op == Op::Add || op == Op::Subtract || op == Op::Multiply) {
    return indexArithmetic(op, left, right);
  }
  if (op == Op::Min || op == Op::Max) {
    return indexExtreme(op, left, right);
  }
  if ((op == Op::FloorDivide || op == Op::Modulo) && isConstant(right) && right.integer() > 0) {
    return divideIndexByNumber(op, left, right);
  }
  if (isComparison(op)) {
    if (const Polynomial difference = polynomialOf(left) - polynomialOf(right); difference.isNumber()) {
      return binary(op, indexConstant(difference.constant), indexConstant(0));
    }
  }
  return {};
}

Expr foldLogic(Op op, Expr left, Expr right) {
  if (isConstant(left) || isConstant(right)) {
    const auto [constant, other] = isConstant(left) ? std::pair(left, right) : std::pair(right, left);
    return (constant.integer() != 0) == (op == Op::Or) ? constant : other;
  }
  return left == right ? left : Expr();
}

Expr foldIdentity(Op op, Expr left, Expr right) {
  const bool isExact = isInteger(left.type());
  const bool keepsLeft = ((op == Op::Multiply || op == Op::Divide) && isConstant(right, 1)) ||
                         (isExact && op == Op::FloorDivide && isConstant(right, 1)) ||
                         (isExact && (op == Op::Add || op == Op::Subtract) && isConstant(right, 0)) ||
                         ((op == Op::Min || op == Op::Max) && left == right);
  if (keepsLeft) {
    return left;
  }
  const bool keepsRight =
      (op == Op::Multiply && isConstant(left, 1)) || (isExact && op == Op::Add && isConstant(left, 0));
  return keepsRight ? right : Expr();
}

/// Whether the result is the same whichever library or instruction computes it.
bool foldsPortably(Op op, Expr left, Expr right) {
  if (!isFloat(left.type())) {
    // A division by zero stays, so that its fault can be found.
    const bool faults = (op == Op::FloorDivide || op == Op::Modulo) && right.integer() == 0;
    return op != Op::Power && op != Op::Divide && !faults;
  }
  if (op == Op::Min || op == Op::Max) {
    return left.real() != 0 || right.real() != 0;
  }
  return op != Op::Power && op != Op::FloorDivide && op != Op::Modulo;
}

Expr foldNot(Expr condition) {
  const Op op = condition.op();
  if (op == Op::Equal || op == Op::NotEqual) {
    return binary(op == Op::Equal ? Op::NotEqual : Op::Equal, condition[0], condition[1]);
  }
  if (isComparison(op) && !isFloat(condition[0].type())) {
    return binary(op == Op::Less ? Op::LessEqual : Op::Less, condition[1], condition[0]);
  }
  return op == Op::Not ? condition[0] : Expr();
}

Expr foldUnary(Op op, Expr value) {
  const Type type = value.type();
  const bool isExact = op == Op::Negate || op == Op::Abs || op == Op::Floor || op == Op::Sqrt || op == Op::Not;
  if (isConstant(value) && isExact) {
    return constantOf(type, applyUnary(op, type, scalarOf(value)));
  }
  if (op == Op::Not) {
    return foldNot(value);
  }
  if (op == Op::Floor && isInteger(type)) {
    return value;
  }
  if (type == Type::Index && (op == Op::Negate || op == Op::Abs)) {
    return op == Op::Negate ? value * -1 : maximum(value, value * -1);
  }
  return op == Op::Negate && value.op() == Op::Negate ? value[0] : Expr();
}

} // namespace

Expr indexConstant(std::int64_t value) { return intern({.payload = value}); }
Expr boolConstant(bool value) { return intern({.type = Type::Bool, .payload = value ? 1 : 0}); }

Expr integerConstant(Type type, std::int64_t value) {
  const Scalar converted = applyCast(type, Type::I64, {.integer = value});
  return isFloat(type) ? realConstant(type, converted.real) : intern({.type = type, .payload = converted.integer});
}

Expr realConstant(Type type, double value) {
  const Scalar converted = applyCast(type, Type::F64, {.real = value});
  return intern(
      {.type = type, .payload = isFloat(type) ? std::bit_cast<std::int64_t>(converted.real) : converted.integer});
}

Expr identityOf(Op reducer, Type type) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  if (reducer == Op::Min || reducer == Op::Max) {
    return realConstant(type, reducer == Op::Min ? infinity : type == Type::Bool ? 0 : -infinity);
  }
  ensure(isOneOf(reducer, {Op::Add, Op::Multiply, Op::And, Op::Or}), "not a reducer");
  return integerConstant(type, reducer == Op::Add || reducer == Op::Or ? 0 : 1);
}

Expr namedVariable(std::string_view name, Type type) {
  return intern({.op = Op::Variable, .type = type, .name = internName(name)});
}

Expr load(std::string_view array, Type type, std::vector<Expr> indices, int lanes) {
  const std::vector<Expr> operands = std::move(indices);
  return intern({.op = Op::Load, .type = type, .lanes = lanes, .name = internName(array), .operands = operands});
}

Expr intrinsic(std::string_view name, Type type, int lanes, std::vector<Expr> operands) {
  const std::vector<Expr> arguments = std::move(operands);
  return intern({.op = Op::Intrinsic, .type = type, .lanes = lanes, .name = internName(name), .operands = arguments});
}

Expr cast(Type type, Expr value) {
  if (value.type() == type) {
    return value;
  }
  if (isConstant(value)) {
    return constantOf(type, applyCast(type, value.type(), scalarOf(value)));
  }
  if (value.op() == Op::Cast && value.lanes() == 1 && isWidening(value.type(), value[0].type())) {
    return cast(type, value[0]);
  }
  return internUnary(Op::Cast, type, value);
}

Expr unary(Op op, Expr value) {
  const Expr folded = value.lanes() == 1 ? foldUnary(op, value) : Expr();
  return folded ? folded : internUnary(op, value.type(), value);
}

Expr binary(Op op, Expr left, Expr right) {
  requireSameType(left, right);
  const Type type = isComparison(op) ? Type::Bool : left.type();
  if (left.lanes() > 1 || right.lanes() > 1) {
    return internBinary(op, type, left, right);
  }
  if (isConstant(left) && isConstant(right) && foldsPortably(op, left, right)) {
    return constantOf(type, applyBinary(op, left.type(), scalarOf(left), scalarOf(right)));
  }
  Expr folded = op == Op::And || op == Op::Or ? foldLogic(op, left, right) : foldIdentity(op, left, right);
  if (!folded && left.type() == Type::Index) {
    folded = foldIndex(op, left, right);
  }
  return folded ? folded : internBinary(op, type, left, right);
}

Expr select(Expr condition, Expr ifTrue, Expr ifFalse) {
  requireSameType(ifTrue, ifFalse);
  if (isConstant(condition)) {
    return condition.integer() != 0 ? ifTrue : ifFalse;
  }
  if (ifTrue == ifFalse && condition.lanes() <= ifTrue.lanes()) {
    return ifTrue;
  }
  if (ifTrue.type() == Type::Bool && isConstant(ifTrue) && isConstant(ifFalse)) {
    return ifTrue.integer() != 0 ? condition : negation(condition);
  }
  const std::array operands{condition, ifTrue, ifFalse};
  const int lanes = std::max({condition.lanes(), ifTrue.lanes(), ifFalse.lanes()});
  return intern({.op = Op::Select, .type = ifTrue.type(), .lanes = lanes, .operands = operands});
}

Expr reduce(Op reducer, Expr index, Expr extent, Expr term) {
  if (term.lanes() == 1 && isConstant(extent) && extent.integer() == 0) {
    return identityOf(reducer, term.type());
  }
  const std::array operands{index, extent, term};
  return intern(
      {Op::Reduce, term.type(), term.lanes(), static_cast<std::int64_t>(reducer), /*name=*/nullptr, operands});
}

Expr withOperands(Expr original, std::span<const Expr> operands) {
  if (std::ranges::equal(original.operands(), operands)) {
    return original;
  }
  switch (original.op()) {
  case Op::Load:
  case Op::Intrinsic:
    return intern({original.op(), original.type(), original.lanes(), /*payload=*/0, &original.name(), operands});
  case Op::Cast:
    return cast(original.type(), operands[0]);
  case Op::Select:
    return select(operands[0], operands[1], operands[2]);
  case Op::Reduce:
    return reduce(original.reducer(), operands[0], operands[1], operands[2]);
  default:
    return operands.size() == 1 ? unary(original.op(), operands[0]) : binary(original.op(), operands[0], operands[1]);
  }
}

bool isConstant(Expr value, double number) {
  return isConstant(value) && (isFloat(value.type()) ? value.real() : static_cast<double>(value.integer())) == number;
}

} // namespace moa
