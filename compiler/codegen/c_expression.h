#pragma once

#include "compiler/codegen/c_helpers.h"
#include "compiler/codegen/c_scope.h"
#include "compiler/dnf/dnf.h"
#include "compiler/onf/intrinsics.h"
#include "compiler/support/text.h"

#include <cmath>
#include <fmt/core.h>
#include <map>

namespace moa::codegen {

enum class Binding : std::uint8_t { Choice, Or, And, Comparison, Sum, Product, Prefix, Primary };

/// An operation as a function of the prelude or of libm, and as an operator if C has one.
struct SpellingInC {
  std::string_view function;
  std::string_view symbol = {};
  Binding binding = Binding::Primary;
};

inline const SpellingInC &spellingInC(Op op) {
  using enum Binding;
  // clang-format off
  static const std::map<Op, SpellingInC> table = {
      {Op::Add, {"add", " + ", Sum}},       {Op::Subtract, {"sub", " - ", Sum}},        {Op::Multiply, {"mul", " * ", Product}},
      {Op::Divide, {"", " / ", Product}},   {Op::FloorDivide, {"div", " / ", Product}}, {Op::Modulo, {"mod", " % ", Product}},
      {Op::Negate, {"neg", "-", Prefix}},   {Op::Equal, {"", " == "}},                  {Op::NotEqual, {"", " != "}},
      {Op::Less, {"", " < "}},              {Op::LessEqual, {"", " <= "}},              {Op::Min, {"min"}},
      {Op::Max, {"max"}},   {Op::Abs, {"abs"}}, {Op::Floor, {"floor"}}, {Op::Sqrt, {"sqrt"}}, {Op::Power, {"pow"}},
      {Op::Exp, {"exp"}},   {Op::Log, {"log"}}, {Op::Tanh, {"tanh"}},   {Op::Erf, {"erf"}},   {Op::Sin, {"sin"}},
      {Op::Cos, {"cos"}}};
  // clang-format on
  return table.at(op);
}

/// The shortest digits that read back as the same bits, with a point or an exponent.
inline std::string digitsOf(Expr finiteReal) {
  const double value = finiteReal.real();
  const std::string digits =
      finiteReal.type() == Type::F32 ? fmt::format("{}", static_cast<float>(value)) : fmt::format("{}", value);
  return digits + (digits.find_first_of(".e") == std::string::npos ? ".0" : "");
}

inline std::string literalOf(Expr constant) {
  const bool isSingle = constant.type() == Type::F32;
  if (!isFloat(constant.type())) {
    // The digits of a type's least value do not fit that type before the minus applies.
    const bool isLeast = constant.integer() == (constant.type() == Type::I32 ? INT32_MIN : INT64_MIN);
    return isLeast ? fmt::format("INT{}_MIN", 8 * byteSize(constant.type())) : std::to_string(constant.integer());
  }
  if (std::isfinite(constant.real())) {
    return digitsOf(constant) + (isSingle ? "f" : "");
  }
  return concat(std::signbit(constant.real()) ? "-" : "", isSingle ? "" : "(double)",
                std::isnan(constant.real()) ? "NAN" : "INFINITY");
}

inline bool isHalfInC(Type type) { return type == Type::F16 || type == Type::BF16; }

/// `element`, of an array of `stored`, as a value of type `valueType(stored)`, and the reverse.
inline std::string widenedInC(Type stored, const std::string &element) {
  return isHalfInC(stored)      ? concat(helperName("widen", stored), "(", element, ")")
         : stored == Type::Bool ? concat("(", element, " != 0)")
                                : element;
}

inline std::string narrowedInC(Type stored, const std::string &value) {
  return stored == valueType(stored) ? value : concat(helperName("narrow", stored), "(", value, ")");
}

/// The helper for values like this one.
inline std::string helperFor(std::string_view stem, Expr like) {
  return helperName(stem, like.type() == Type::Bool ? Type::I32 : like.type(), like.lanes());
}

/// Whether `value` is a sum or difference of floats with a literal zero. GCC turns `0.0 - (double)i` into `-(double)i`,
/// which is -0 for 0, unless the operation is a function of its own.
inline bool addsLiteralZero(Expr value) {
  return (value.op() == Op::Add || value.op() == Op::Subtract) && isFloat(value.type()) &&
         (isConstant(value[0], 0) || isConstant(value[1], 0));
}

/// The 16-bit type that an Intrinsic rounds to.
inline Type roundedTypeOf(Expr rounding) {
  const Type stored = rounding.name() == dnf::roundingName(Type::F16) ? Type::F16 : Type::BF16;
  ensure(rounding.name() == dnf::roundingName(stored), "no printer has the intrinsic " + rounding.name());
  return stored;
}

/// Prints a formula as a tree, so `nameSubexpressions` has to come first. Vectors are in the extensions that GCC and
/// Clang share, and what starts with `moa_` is in prelude/.
class ExpressionPrinter {
public:
  using enum Binding;

  /// With `hidesLibm`, the C compiler can neither fold a call that rounds nor replace it.
  ExpressionPrinter(CScope &scope, bool hidesLibm) : scope_(scope), hidesLibm_(hidesLibm) {}

  /// In parentheses if it binds less than is needed.
  std::string print(Expr value, Binding needed = Choice) {
    Phrase inner = phrase(value);
    return inner.binding < needed ? concat("(", inner.text, ")") : std::move(inner.text);
  }

  /// The statement.
  std::string store(const onf::Store &store) {
    CScope::Symbol &array = scope_.find(store.array);
    const std::string offset = print(store.offset);
    const std::string value = print(cast(valueType(array.stored), store.value));
    const std::string element = concat(scope_.use(array, true), "[", offset, "]");
    return store.value.lanes() == 1
               ? concat(element, " = ", narrowedInC(array.stored, value), ";")
               : vectorAccess("store", array.stored, store.value.lanes(), store.count, concat(element, ", ", value)) +
                     ";";
  }

private:
  struct Phrase {
    std::string text;
    Binding binding = Binding::Primary;
  };

  Phrase phrase(Expr value) {
    switch (value.op()) {
    case Op::Constant:
      return {literalOf(value), Prefix};
    case Op::Variable: {
      // A scalar argument is widened on its way into a static function.
      CScope::Symbol &symbol = scope_.find(value);
      const bool isWide = symbol.stored == value.type() || scope_.isCaptured(symbol);
      return {isWide ? scope_.use(symbol) : widenedInC(symbol.stored, scope_.use(symbol))};
    }
    case Op::Load:
      return load(value);
    case Op::Cast:
      return conversion(value);
    case Op::FloorDivide:
    case Op::Modulo:
      return division(value);
    case Op::Not:
      return {(value.lanes() > 1 ? "~" : "!") + print(value[0], Primary), Prefix};
    case Op::Select:
      return choice(value);
    case Op::Intrinsic:
      return intrinsic(value);
    case Op::Reduce:
      internalError("a reduction is left in the ONF");
    default:
      return isComparison(value.op()) ? comparison(value) : operation(value);
    }
  }

  Phrase call(const std::string &function, std::span<const Expr> arguments) {
    std::string text = function + "(";
    for (const Expr &argument : arguments) {
      text.append(&argument == arguments.data() ? "" : ", ").append(print(argument));
    }
    return {text + ")"};
  }

  Phrase operation(Expr value) {
    const Op op = value.op();
    const bool isVector = value.lanes() > 1;
    if (value.type() == Type::Bool) {
      // Compilers ask for parentheses around `&&` within `||`, and around a comparison within `&`.
      const bool isAnd = op == Op::And || op == Op::Min;
      const Binding needed = isVector ? Prefix : Comparison;
      const std::string left = print(value[0], value[0].op() == op ? Or : needed);
      return {concat(left, " ", std::string(isVector ? 1 : 2, isAnd ? '&' : '|'), " ", print(value[1], needed)),
              isAnd ? And : Or};
    }
    const auto &[function, symbol, binding] = spellingInC(op);
    // The user's integers wrap, which C's do not promise. So may an index, in a lane that is thrown away.
    const bool isIndex = value.type() == Type::Index && !isVector;
    if (!symbol.empty() && (isIndex || (isFloat(value.type()) && !addsLiteralZero(value)))) {
      if (op == Op::Negate || (isIndex && op == Op::Multiply && isConstant(value[1], -1))) {
        return {"-" + print(value[0], Primary), Prefix};
      }
      const std::string left = print(value[0], binding);
      return {concat(left, symbol, print(value[1], binding == Sum ? Product : Prefix)), binding};
    }
    if (isVector || !isFloat(value.type()) || !symbol.empty() || op == Op::Min || op == Op::Max) {
      return call(helperFor(function, value), value.operands());
    }
    std::vector<Expr> arguments(value.operands().begin(), value.operands().end());
    if (hidesLibm_ && op != Op::Abs && op != Op::Floor && op != Op::Sqrt) {
      std::ranges::transform(arguments, arguments.begin(),
                             [](Expr one) { return moa::intrinsic("opaque", one.type(), 1, {one}); });
    }
    return call(concat(op == Op::Abs ? "f" : "", function, value.type() == Type::F32 ? "f" : ""), arguments);
  }

  Phrase comparison(Expr value) {
    const bool isOfBools = value[0].type() == Type::Bool;
    const bool turns = value.op() == Op::Less && isConstant(value[0]);
    // True is -1 in a mask, so masks compare the other way round.
    const std::size_t first = turns || (isOfBools && value.lanes() > 1) ? 1 : 0;
    const std::string left = print(value[first], isOfBools ? Primary : Sum);
    const std::string text = concat(left, turns ? " > " : spellingInC(value.op()).symbol,
                                    print(value[1 - first], isOfBools ? Primary : Sum));
    const bool isWideMask = value.lanes() > 1 && byteSize(value[0].type()) > byteSize(Type::I32);
    return isWideMask ? Phrase{concat(helperFor("to", value), "(", text, ")")} : Phrase{text, Comparison};
  }

  Phrase division(Expr value) {
    const Expr zero = indexConstant(0);
    const Expr divisor = value[1];
    if (value.type() == Type::Index) {
      // C rounds toward zero, which is the same where nothing is negative. A constant divisor is not worth a proof.
      const bool isNatural = scope_.isPlainlyNatural(value[0]);
      if (isConstant(divisor)
              ? divisor.integer() > 0 && isNatural
              : scope_.proves(less(zero, divisor)) && (isNatural || scope_.proves(lessEqual(zero, value[0])))) {
        return operation(value);
      }
      const auto power =
          static_cast<std::uint64_t>(isConstant(divisor) ? std::max<std::int64_t>(divisor.integer(), 0) : 0);
      if (std::has_single_bit(power)) {
        const std::string right =
            value.op() == Op::Modulo ? fmt::format(" & {}", power - 1) : fmt::format(" >> {}", std::countr_zero(power));
        return {print(value[0], Prefix) + right, Choice};
      }
    }
    return call(helperFor(spellingInC(value.op()).function, value), value.operands());
  }

  Phrase load(Expr value) {
    CScope::Symbol &array = scope_.find(value.name());
    const std::string element = concat(scope_.use(array), "[", print(value[0]), "]");
    if (value.lanes() == 1) {
      ensure(value.operands().size() == 1, "a load in the ONF has one offset");
      return {widenedInC(array.stored, element)};
    }
    return {vectorAccess("load", array.stored, value.lanes(), value[1], element)};
  }

  /// The call that loads or stores `count` lanes. The first of `arguments` is the element that they start at.
  std::string vectorAccess(const std::string &verb, Type stored, int lanes, Expr count, const std::string &arguments) {
    const bool isWhole = isConstant(count, lanes);
    return concat(helperName(isWhole ? verb : verb + "_first", stored, lanes), "(&", arguments,
                  isWhole ? "" : ", " + print(count), ")");
  }

  Phrase intrinsic(Expr value) {
    namespace names = onf::intrinsics;
    const bool isBool = value.type() == Type::Bool;
    if (value.name() == names::laneName) {
      return {widenedInC(value.type(), fmt::format("{}[{}]", print(value[0], Primary), value[1].integer()))};
    }
    if (value.name() == names::vectorName) {
      const std::string list = call("", value.operands()).text;
      return {concat("((", cTypeOf(value.type(), value.lanes()), "){", list.substr(1, list.size() - 2),
                     isBool ? "} != 0)" : "})")};
    }
    if (value.name() == names::splatName && isBool) {
      return {concat("-", call(helperFor(value.name(), value), value.operands()).text), Prefix};
    }
    if (value.lanes() > 1 || value.name() == "opaque") {
      return call(helperFor(value.name(), value), value.operands());
    }
    const Type stored = roundedTypeOf(value);
    const std::string single =
        value[0].type() == Type::F64 ? call("moa_round_to_odd", value.operands()).text : print(value[0]);
    return {widenedInC(stored, narrowedInC(stored, single))};
  }

  Phrase conversion(Expr value) {
    const Type to = value.type();
    const Type from = value[0].type();
    const std::string source = print(value[0], Prefix);
    if (value.lanes() > 1) {
      return {concat(helperFor("to", value), "(", source,
                     to == Type::Bool     ? " != 0)"
                     : from == Type::Bool ? " & 1)"
                                          : ")")};
    }
    if (to == Type::Bool) {
      return {source + " != 0", Comparison};
    }
    if (isFloat(from) && !isFloat(to)) {
      return {concat(helperName("saturate", to), "(", source, ")")};
    }
    return {concat("(", cTypeOf(to), ")", source), Prefix};
  }

  Phrase choice(Expr value) {
    if (value[0].lanes() > 1) {
      return call(helperFor("select", value), value.operands());
    }
    const std::string condition = print(value[0], Or);
    const std::string ifTrue = print(value[1], Or);
    const std::string text = concat(condition, " ? ", ifTrue, " : ", print(value[2]));
    // Between two literals C would choose an `int`, and go on in 32 bits.
    const bool isNarrow = value.type() == Type::Index && isConstant(value[1]) && isConstant(value[2]);
    return isNarrow ? Phrase{concat("(int64_t)(", text, ")"), Prefix} : Phrase{text, Choice};
  }

  CScope &scope_;
  bool hidesLibm_;
};

} // namespace moa::codegen
