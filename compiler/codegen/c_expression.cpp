#include "compiler/codegen/c_expression.h"

#include "compiler/codegen/signed_zeros.h"
#include "compiler/dnf/dnf.h"
#include "compiler/support/error.h"
#include "compiler/support/text.h"

#include <fmt/core.h>

#include <cmath>
#include <limits>

namespace moa::codegen {
namespace {

std::string realLiteral(double value, Type type) {
  const bool isSingle = type == Type::F32;
  if (!std::isfinite(value)) {
    return fmt::format("{}{}{}", std::signbit(value) ? "-" : "", isSingle ? "" : "(double)",
                       std::isnan(value) ? "NAN" : "INFINITY");
  }
  // The shortest digits that read back as the same bits.
  std::string digits = isSingle ? fmt::format("{}", static_cast<float>(value)) : fmt::format("{}", value);
  if (digits.find_first_of(".e") == std::string::npos) {
    digits += ".0";
  }
  return isSingle ? digits + "f" : digits;
}

std::string literalOf(Expr constant) {
  if (isFloat(constant.type())) {
    return realLiteral(constant.real(), constant.type());
  }
  // The digits of a type's least value do not fit that type before the minus applies.
  if (constant.type() == Type::I32 && constant.integer() == std::numeric_limits<std::int32_t>::min()) {
    return "INT32_MIN";
  }
  return constant.integer() == std::numeric_limits<std::int64_t>::min() ? "INT64_MIN"
                                                                        : std::to_string(constant.integer());
}

/// The user's integers wrap, which C's signed arithmetic does not promise.
bool wrapsInC(Type type) { return isInteger(type) && type != Type::Index; }

bool isHalfInC(Type type) { return type == Type::F16 || type == Type::BF16; }

} // namespace

std::string ExpressionPrinter::converted(Type stored, const std::string &value) const {
  if (isHalfInC(stored)) {
    return concat(library_.helpers.use(fmt::format("f32_to_{}", typeName(stored))), "(", value, ")");
  }
  return stored == Type::I8 ? concat("(int8_t)(", value, ")") : value;
}

std::string ExpressionPrinter::widened(Type stored, const std::string &element) const {
  if (isHalfInC(stored)) {
    return concat(library_.helpers.use(fmt::format("{}_to_f32", typeName(stored))), "(", element, ")");
  }
  return stored == Type::Bool ? fmt::format("({} != 0)", element) : element;
}

std::string ExpressionPrinter::typeOf(Expr value) const {
  return value.lanes() > 1 ? library_.vectors.typeName(value.type(), value.lanes()) : cTypeOf(value.type());
}

ExpressionPrinter::Phrase ExpressionPrinter::phrase(Expr value) const {
  if (value.op() == Op::Variable) {
    const Type stored = scope_.storedTypeOf(value);
    return {stored == value.type() ? scope_.nameOf(value) : widened(stored, scope_.nameOf(value))};
  }
  if (VectorPrinter::handles(value)) {
    return {library_.vectors.expression(value, *this), Binding::Choice};
  }
  switch (value.op()) {
  case Op::Constant:
    return {literalOf(value), Binding::Prefix};
  case Op::Load:
    ensure(value.operands().size() == 1, "a load in the ONF has one offset");
    return {widened(storedType(value.name()), concat(arrayName(value.name()), "[", print(value[0]), "]"))};
  case Op::Cast:
    return conversion(value);
  case Op::Add:
  case Op::Subtract:
  case Op::Multiply:
  case Op::Negate:
    return arithmetic(value);
  case Op::Divide:
    return infix(value, "/", Binding::Product);
  case Op::FloorDivide:
  case Op::Modulo:
    return division(value);
  case Op::Min:
  case Op::Max:
    return value.type() == Type::Bool ? logic(value) : helper(value.op() == Op::Min ? "min" : "max", value);
  case Op::Abs:
    return isFloat(value.type()) ? libm("fabs", value, true) : helper("abs", value);
  case Op::Floor:
    return libm("floor", value, true);
  case Op::Sqrt:
    return libm("sqrt", value, true);
  case Op::Power:
    return libm("pow", value, false);
  case Op::Exp:
    return libm("exp", value, false);
  case Op::Log:
    return libm("log", value, false);
  case Op::Tanh:
    return libm("tanh", value, false);
  case Op::Erf:
    return libm("erf", value, false);
  case Op::Sin:
    return libm("sin", value, false);
  case Op::Cos:
    return libm("cos", value, false);
  case Op::Select:
    return choice(value);
  case Op::Intrinsic:
    return rounding(value);
  case Op::Reduce:
    internalError("a reduction is left in the ONF");
  default:
    return logic(value);
  }
}

std::string ExpressionPrinter::operand(Expr value, Binding needed) const {
  Phrase inner = phrase(value);
  return inner.binding < needed ? concat("(", inner.text, ")") : std::move(inner.text);
}

ExpressionPrinter::Phrase ExpressionPrinter::infix(Expr value, std::string_view symbol, Binding binding) const {
  std::string text = operand(value[0], binding);
  ((text += ' ') += symbol) += ' ';
  text += operand(value[1], static_cast<Binding>(static_cast<int>(binding) + 1));
  return {std::move(text), binding};
}

ExpressionPrinter::Phrase ExpressionPrinter::call(const std::string &function, Expr value) const {
  std::string arguments;
  for (const Expr argument : value.operands()) {
    arguments.append(arguments.empty() ? "" : ", ").append(print(argument));
  }
  return {concat(function, "(", arguments, ")")};
}

ExpressionPrinter::Phrase ExpressionPrinter::helper(std::string_view stem, Expr value) const {
  return call(library_.helpers.use(stem, value.type()), value);
}

ExpressionPrinter::Phrase ExpressionPrinter::libm(std::string_view function, Expr value, bool isExact) const {
  ensure(isFloat(value.type()), "libm computes floats");
  if (library_.callsLibmExactly && !isExact) {
    return call(library_.helpers.useOpaque(function, value.type(), static_cast<int>(value.operands().size())), value);
  }
  return call(fmt::format("{}{}", function, value.type() == Type::F32 ? "f" : ""), value);
}

ExpressionPrinter::Phrase ExpressionPrinter::arithmetic(Expr value) const {
  const bool isCall = wrapsInC(value.type()) || addsLiteralZero(value);
  switch (value.op()) {
  case Op::Add:
    return isCall ? helper("add", value) : infix(value, "+", Binding::Sum);
  case Op::Subtract:
    return isCall ? helper("sub", value) : infix(value, "-", Binding::Sum);
  case Op::Multiply:
    if (value.type() == Type::Index && isConstant(value[1], -1)) {
      return {"-" + operand(value[0], Binding::Primary), Binding::Prefix};
    }
    return isCall ? helper("mul", value) : infix(value, "*", Binding::Product);
  default:
    return isCall ? helper("neg", value) : Phrase{"-" + operand(value[0], Binding::Primary), Binding::Prefix};
  }
}

ExpressionPrinter::Phrase ExpressionPrinter::division(Expr value) const {
  const bool isQuotient = value.op() == Op::FloorDivide;
  const Expr zero = indexConstant(0);
  // C rounds toward zero, which is the same where nothing is negative.
  const auto isSafe = [&] {
    // The helper is cheap for a constant divisor, so that is not worth a proof.
    return isConstant(value[1]) ? value[1].integer() > 0 && scope_.isPlainlyNatural(value[0])
                                : scope_.proves(less(zero, value[1])) &&
                                      (scope_.isPlainlyNatural(value[0]) || scope_.proves(lessEqual(zero, value[0])));
  };
  if (value.type() == Type::Index && isSafe()) {
    return infix(value, isQuotient ? "/" : "%", Binding::Product);
  }
  return helper(isQuotient ? "div" : "mod", value);
}

ExpressionPrinter::Phrase ExpressionPrinter::logic(Expr value) const {
  // Compilers ask for parentheses around `&&` within `||`, and around a condition within a comparison.
  const auto between = [&](std::string_view symbol, Binding binding, Binding needed) {
    const std::string left =
        operand(value[0], value[0].op() == value.op() && binding <= Binding::And ? binding : needed);
    const std::string right = operand(value[1], needed);
    return Phrase{fmt::format("{} {} {}", left, symbol, right), binding};
  };
  const Binding compared = value[0].type() == Type::Bool ? Binding::Primary : Binding::Sum;
  switch (value.op()) {
  case Op::Equal:
    return between("==", Binding::Comparison, compared);
  case Op::NotEqual:
    return between("!=", Binding::Comparison, compared);
  case Op::Less:
    if (isConstant(value[0])) {
      return {fmt::format("{} > {}", operand(value[1], compared), print(value[0])), Binding::Comparison};
    }
    return between("<", Binding::Comparison, compared);
  case Op::LessEqual:
    return between("<=", Binding::Comparison, compared);
  case Op::And:
  case Op::Min:
    return between("&&", Binding::And, Binding::Comparison);
  case Op::Or:
  case Op::Max:
    return between("||", Binding::Or, Binding::Comparison);
  default:
    return {"!" + operand(value[0], Binding::Primary), Binding::Prefix};
  }
}

ExpressionPrinter::Phrase ExpressionPrinter::rounding(Expr value) const {
  const Type stored = value.name() == dnf::roundingName(Type::F16) ? Type::F16 : Type::BF16;
  ensure(value.name() == dnf::roundingName(stored), "C has no intrinsic " + value.name());
  const std::string single =
      value[0].type() == Type::F64 ? call(library_.helpers.use("f64_to_odd_f32"), value).text : print(value[0]);
  return {widened(stored, converted(stored, single))};
}

ExpressionPrinter::Phrase ExpressionPrinter::conversion(Expr value) const {
  const Type to = value.type();
  const Type from = value[0].type();
  if (isHalfInC(to)) {
    return {converted(to, print(cast(Type::F32, value[0])))};
  }
  const std::string source = isHalfInC(from) ? widened(from, print(value[0])) : operand(value[0], Binding::Prefix);
  if (to == Type::Bool) {
    return {source + " != 0", Binding::Comparison};
  }
  if (isFloat(from) && !isFloat(to)) {
    return {concat(library_.helpers.use("saturate", to), "(", source, ")")};
  }
  return {concat("(", cTypeOf(to), ")", source), Binding::Prefix};
}

ExpressionPrinter::Phrase ExpressionPrinter::choice(Expr value) const {
  const std::string condition = operand(value[0], Binding::Or);
  const std::string ifTrue = operand(value[1], Binding::Or);
  const std::string ifFalse = operand(value[2], Binding::Choice);
  std::string text = fmt::format("{} ? {} : {}", condition, ifTrue, ifFalse);
  // Between two literals C would choose an `int`, and go on in 32 bits.
  if (value.type() == Type::Index && isConstant(value[1]) && isConstant(value[2])) {
    return {concat("(int64_t)(", text, ")"), Binding::Prefix};
  }
  return {std::move(text), Binding::Choice};
}

} // namespace moa::codegen
