#include "compiler/symbolic/evaluate.h"

#include "compiler/support/mapped.h"
#include "compiler/symbolic/expr_map.h"
#include "compiler/symbolic/traits.h"
#include <cmath>
#include <limits>

namespace moa {
namespace {

Scalar wrapped(Type type, std::uint64_t bits) {
  if (type == Type::Bool) {
    return {.integer = bits != 0 ? 1 : 0};
  }
  return {.integer = type == Type::I32 ? static_cast<std::int32_t>(bits) : static_cast<std::int64_t>(bits)};
}

template <typename Integer> std::int64_t saturated(double value) {
  using Limits = std::numeric_limits<Integer>;
  if (std::isnan(value)) {
    return 0;
  }
  if (value >= static_cast<double>(Limits::max())) {
    return Limits::max();
  }
  return value <= static_cast<double>(Limits::min()) ? Limits::min() : static_cast<Integer>(value);
}

template <typename Number> bool compareNumbers(Op op, Number left, Number right) {
  if (op == Op::Equal || op == Op::NotEqual) {
    return (left == right) == (op == Op::Equal);
  }
  return op == Op::Less ? left < right : left <= right;
}

template <typename Real> Real realUnary(Op op, Real value) {
  // In the order of Op.
  static constexpr auto functions = std::to_array<Real (*)(Real)>(
      {[](Real x) { return -x; }, [](Real x) { return std::abs(x); }, [](Real x) { return std::floor(x); },
       [](Real x) { return std::exp(x); }, [](Real x) { return std::log(x); }, [](Real x) { return std::sqrt(x); },
       [](Real x) { return std::tanh(x); }, [](Real x) { return std::erf(x); }, [](Real x) { return std::sin(x); },
       [](Real x) { return std::cos(x); }});
  ensure(op >= Op::Negate && op <= Op::Cos, "not a unary operator on floats");
  return functions[static_cast<std::size_t>(op) - static_cast<std::size_t>(Op::Negate)](value);
}

template <typename Real> Real realBinary(Op op, Real left, Real right) {
  switch (op) {
  case Op::Add:
    return left + right;
  case Op::Subtract:
    return left - right;
  case Op::Multiply:
    return left * right;
  case Op::Divide:
    return left / right;
  case Op::FloorDivide: {
    const Real whole = std::floor(left / right);
    const bool wasRoundedUp =
        whole == left / right && 2 * std::abs(realBinary(Op::Modulo, left, right)) >= std::abs(right);
    return wasRoundedUp ? whole - 1 : whole;
  }
  case Op::Modulo: {
    const Real rest = std::fmod(left, right);
    return rest != 0 && (rest < 0) != (right < 0) ? rest + right : rest;
  }
  case Op::Min:
    return left < right || std::isnan(left) ? left : right;
  case Op::Max:
    return left > right || std::isnan(left) ? left : right;
  case Op::Power:
    return std::pow(left, right);
  default:
    throw InternalError("not a binary operator on floats");
  }
}

std::uint64_t integerBinary(Op op, std::int64_t left, std::int64_t right) {
  const auto bits = [](std::int64_t value) { return static_cast<std::uint64_t>(value); };
  switch (op) {
  case Op::Add:
    return bits(left) + bits(right);
  case Op::Subtract:
    return bits(left) - bits(right);
  case Op::Multiply:
    return bits(left) * bits(right);
  case Op::FloorDivide:
    return bits(floorQuotient(left, right));
  case Op::Modulo:
    return bits(floorRemainder(left, right));
  case Op::Min:
  case Op::And:
    return bits(std::min(left, right));
  case Op::Max:
  case Op::Or:
    return bits(std::max(left, right));
  default:
    throw InternalError("not a binary operator on integers");
  }
}

/// Evaluates under one value of one reduction index, or under none.
class ScalarEvaluator {
public:
  explicit ScalarEvaluator(const Environment &environment) : environment_(environment) {}

  Scalar valueOf(Expr node) {
    if (isConstant(node)) {
      return scalarOf(node);
    }
    if (outer_ != nullptr && !node.uses(index_)) {
      return outer_->valueOf(node);
    }
    return remembered(done_, node, [&] { return compute(node); });
  }

private:
  Scalar compute(Expr node) {
    switch (node.op()) {
    case Op::Variable:
      if (const auto bound = environment_.variables.find(node); bound != environment_.variables.end()) {
        return bound->second;
      }
      [[fallthrough]];
    case Op::Intrinsic:
      throw InternalError("no value for " + node.name());
    case Op::Load:
      if (!environment_.read) {
        throw InternalError("no value for " + node.name());
      }
      return environment_.read(node, mapped(node.operands(), [this](Expr index) { return valueOf(index).integer; }));
    case Op::Cast:
      return applyCast(node.type(), node[0].type(), valueOf(node[0]));
    case Op::Select:
      return valueOf(node[valueOf(node[0]).integer != 0 ? 1 : 2]);
    case Op::Reduce:
      return accumulate(node);
    default:
      const Scalar first = valueOf(node[0]);
      return node.operands().size() == 1 ? applyUnary(node.op(), node.type(), first)
                                         : applyBinary(node.op(), node[0].type(), first, valueOf(node[1]));
    }
  }

  Scalar accumulate(Expr reduction) {
    Scalar total = scalarOf(identityOf(reduction.reducer(), reduction.type()));
    const std::int64_t extent = valueOf(reduction[1]).integer;
    ScalarEvaluator inner(environment_);
    inner.outer_ = this;
    inner.index_ = reduction[0];
    for (std::int64_t position = 0; position < extent; ++position) {
      inner.done_ = {{inner.index_, {.integer = position}}};
      total = applyBinary(reduction.reducer(), reduction.type(), total, inner.valueOf(reduction[2]));
    }
    return total;
  }

  const Environment &environment_;
  ScalarEvaluator *outer_ = nullptr;
  Expr index_;
  std::unordered_map<Expr, Scalar> done_;
};

} // namespace

std::int64_t floorQuotient(std::int64_t dividend, std::int64_t divisor) {
  if (divisor == 0 || divisor == -1) {
    return divisor == 0 ? 0 : static_cast<std::int64_t>(0 - static_cast<std::uint64_t>(dividend));
  }
  const bool roundedUp = dividend % divisor != 0 && (dividend < 0) != (divisor < 0);
  return (dividend / divisor) - (roundedUp ? 1 : 0);
}

std::int64_t floorRemainder(std::int64_t dividend, std::int64_t divisor) {
  if (divisor == 0 || divisor == -1) {
    return 0;
  }
  const std::int64_t rest = dividend % divisor;
  return rest != 0 && (rest < 0) != (divisor < 0) ? rest + divisor : rest;
}

Scalar scalarOf(Expr constant) {
  return isFloat(constant.type()) ? Scalar{.real = constant.real()} : Scalar{.integer = constant.integer()};
}

Expr constantOf(Type type, Scalar value) {
  return isFloat(type) ? realConstant(type, value.real) : integerConstant(type, value.integer);
}

Scalar applyCast(Type to, Type from, Scalar value) {
  if (!isFloat(from) && isFloat(to)) {
    return {.real = to == Type::F64 ? static_cast<double>(value.integer) : static_cast<float>(value.integer)};
  }
  if (!isFloat(from)) {
    return wrapped(to, static_cast<std::uint64_t>(value.integer));
  }
  if (isFloat(to)) {
    return {.real = to == Type::F64 ? value.real : static_cast<float>(value.real)};
  }
  if (to == Type::Bool) {
    return {.integer = value.real != 0 ? 1 : 0};
  }
  return {.integer = to == Type::I32 ? saturated<std::int32_t>(value.real) : saturated<std::int64_t>(value.real)};
}

Scalar applyUnary(Op op, Type type, Scalar value) {
  if (isFloat(type)) {
    return {.real = type == Type::F64 ? realUnary(op, value.real) : realUnary(op, static_cast<float>(value.real))};
  }
  if (op == Op::Not) {
    return {.integer = 1 - value.integer};
  }
  ensure(isOneOf(op, {Op::Negate, Op::Abs, Op::Floor}), "not a unary operator on integers");
  const bool flips = op == Op::Negate || (op == Op::Abs && value.integer < 0);
  return flips ? wrapped(type, 0 - static_cast<std::uint64_t>(value.integer)) : value;
}

Scalar applyBinary(Op op, Type type, Scalar left, Scalar right) {
  if (isComparison(op)) {
    const bool holds =
        isFloat(type) ? compareNumbers(op, left.real, right.real) : compareNumbers(op, left.integer, right.integer);
    return {.integer = holds ? 1 : 0};
  }
  if (type == Type::F64) {
    return {.real = realBinary(op, left.real, right.real)};
  }
  if (isFloat(type)) {
    return {.real = realBinary(op, static_cast<float>(left.real), static_cast<float>(right.real))};
  }
  return wrapped(type, integerBinary(op, left.integer, right.integer));
}

Scalar evaluate(Expr value, const Environment &environment) { return ScalarEvaluator(environment).valueOf(value); }

std::int64_t evaluateInteger(Expr value, const std::unordered_map<Expr, std::int64_t> &variables) {
  Environment environment;
  for (const Expr variable : value.freeVariables()) {
    if (const auto bound = variables.find(variable); bound != variables.end()) {
      environment.variables[variable] = {.integer = bound->second};
    }
  }
  return evaluate(value, environment).integer;
}

} // namespace moa
