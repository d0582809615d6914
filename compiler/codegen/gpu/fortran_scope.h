#pragma once

#include "compiler/codegen/c_expression.h"
#include "compiler/codegen/gpu/fortran_helpers.h"
#include "compiler/lower/gpu/lower.h"
#include "compiler/onf/statements.h"

#include <limits>

namespace moa::codegen {

/// A statement may be continued over 255 lines, so a longer part of one gets a statement of its own.
inline constexpr std::size_t longestFortranOperand = 4000;

inline std::string fortranInteger(std::int64_t value, Type type) {
  const int signBit = (8 * byteSize(type)) - 1;
  if (value == std::numeric_limits<std::int64_t>::min() >> (63 - signBit)) {
    return fmt::format("ibset(0_{}, {})", fortranKind(type), signBit);
  }
  return fmt::format(fmt::runtime(value < 0 ? "({}_{})" : "{}_{}"), value, fortranKind(type));
}

inline bool isSmallIndex(Expr value) {
  constexpr std::int64_t largest = std::numeric_limits<std::int32_t>::max();
  return isConstant(value) && value.type() == Type::Index && value.integer() >= 0 && value.integer() <= largest;
}

/// How Fortran spells an operation: as an operator, an intrinsic function, one of the module's helpers, or a function
/// of libm that rounds.
struct FortranSpelling {
  enum class Form : std::uint8_t { Operator, Intrinsic, Helper, Inexact };
  Form form = Form::Operator;
  std::string_view text;
};

inline FortranSpelling spellingOf(Expr value) {
  using enum FortranSpelling::Form;
  const Op op = value.op();
  const Type operands = value[0].type();
  using Table = std::map<Op, FortranSpelling>;
  static const Table common = {
      {Op::Add, {Operator, " + "}},   {Op::Subtract, {Operator, " - "}},   {Op::Multiply, {Operator, "*"}},
      {Op::Divide, {Operator, "/"}},  {Op::Negate, {Operator, "-"}},       {Op::FloorDivide, {Helper, "div"}},
      {Op::Modulo, {Helper, "mod"}},  {Op::Min, {Intrinsic, "min"}},       {Op::Max, {Intrinsic, "max"}},
      {Op::Power, {Inexact, "pow"}},  {Op::Abs, {Intrinsic, "abs"}},       {Op::Floor, {Intrinsic, ""}},
      {Op::Exp, {Inexact, "exp"}},    {Op::Log, {Inexact, "log"}},         {Op::Sqrt, {Intrinsic, "sqrt"}},
      {Op::Tanh, {Inexact, "tanh"}},  {Op::Erf, {Inexact, "erf"}},         {Op::Sin, {Inexact, "sin"}},
      {Op::Cos, {Inexact, "cos"}},    {Op::Equal, {Operator, " == "}},     {Op::NotEqual, {Operator, " /= "}},
      {Op::Less, {Operator, " < "}},  {Op::LessEqual, {Operator, " <= "}}, {Op::And, {Operator, " .and. "}},
      {Op::Or, {Operator, " .or. "}}, {Op::Not, {Operator, ".not. "}}};
  static const Table onReals = {{Op::Min, {Helper, "min"}}, {Op::Max, {Helper, "max"}}, {Op::Floor, {Helper, "floor"}}};
  static const Table wrapping = {{Op::Add, {Helper, "add"}},
                                 {Op::Subtract, {Helper, "subtract"}},
                                 {Op::Multiply, {Helper, "multiply"}},
                                 {Op::Negate, {Helper, "negate"}},
                                 {Op::Abs, {Helper, "abs"}}};
  static const Table onLogicals = {{Op::Min, {Operator, " .and. "}},
                                   {Op::Max, {Operator, " .or. "}},
                                   {Op::Equal, {Operator, " .eqv. "}},
                                   {Op::NotEqual, {Operator, " .neqv. "}}};
  const Table *special = operands == Type::Bool ? &onLogicals : &wrapping;
  if ((isFloat(operands) && !addsLiteralZero(value)) || operands == Type::Index) {
    special = isFloat(operands) ? &onReals : &common;
  }
  return special->contains(op) ? special->at(op) : common.at(op);
}

inline bool isFortranOperator(Expr value) {
  return value.op() >= Op::Add && value.op() <= Op::Not && spellingOf(value).form == FortranSpelling::Form::Operator;
}

/// Fortran may reorder any arithmetic on reals that parentheses do not hold, so only indices go without.
inline bool needsParentheses(Expr user, std::size_t position) {
  const Expr part = user[position];
  if (!isFortranOperator(user) || !isFortranOperator(part)) {
    return false;
  }
  if (part.type() != Type::Index || part.op() == Op::Negate || user.op() == Op::Negate) {
    return true;
  }
  const bool isSum = part.op() != Op::Multiply;
  return isSum && (user.op() == Op::Multiply || (user.op() == Op::Subtract && position == 1));
}

/// Whether the parameter is declared with all its axes, in reverse. Otherwise it is a scalar or one flat axis.
inline bool hasFortranAxes(const Parameter &parameter) {
  return !parameter.storage.empty() && parameter.storage.size() <= onf::mostKeptAxes;
}

/// One procedure while it is printed: its names, its locals, its formulas and the lines of its body.
class FortranScope {
public:
  /// `names` are the module's. The kernel's parameters and sizes are named first, so that they keep their own.
  FortranScope(const onf::Kernel &kernel, FortranNames names, FortranHelpers &helpers)
      : kernel_(kernel), names_(std::move(names)), helpers_(helpers) {
    for (const Parameter &parameter : kernel.signature.parameters) {
      const std::string &name = arrays_[parameter.name] = claim(parameter.name);
      if (parameter.role == Role::Input && parameter.storage.empty()) {
        variables_[namedVariable(parameter.name, valueType(parameter.type))] = name;
      }
    }
    for (const Size &size : kernel.signature.sizes) {
      variables_[size.variable] = claim(size.variable.name());
    }
    for (const onf::Buffer &buffer : kernel.buffers) {
      arrays_[buffer.name] = claim(buffer.name);
    }
  }

  std::string claim(std::string_view wanted) { return names_.claim(wanted); }
  /// Of a parameter or a buffer.
  [[nodiscard]] const std::string &arrayName(const std::string &array) const { return arrays_.at(array); }

  /// Declares the variable as a local, unless it is known.
  const std::string &variableName(Expr variable) {
    const auto [entry, isNew] = variables_.try_emplace(variable);
    if (isNew) {
      entry->second = claim(variable.name());
      locals_.push_back(variable);
    }
    return entry->second;
  }

  /// The declarations of the locals, which Fortran has at the top, and then the body.
  [[nodiscard]] std::string text() const {
    constexpr std::size_t namesPerDeclaration = 64;
    std::map<std::string, std::vector<std::vector<std::string>>> declarations;
    for (const Expr local : locals_) {
      auto &lists = declarations[fortranType(local.type())];
      (lists.empty() || lists.back().size() == namesPerDeclaration ? lists.emplace_back() : lists.back())
          .push_back(variables_.at(local));
    }
    Lines lines = body_.blank();
    for (const auto &[type, lists] : declarations) {
      for (const std::vector<std::string> &names : lists) {
        lines.line(type + " :: " + commaSeparated(names));
      }
    }
    return lines.text() + "\n" + body_.text();
  }

  Lines &body() { return body_; }
  [[nodiscard]] const std::vector<Expr> &locals() const { return locals_; }

  /// A variable for an I32 that the procedure has declared.
  Expr variableCalled(const std::string &name) {
    return variables_.emplace(freshVariable(name, Type::I32), name).first->first;
  }

  /// Text for `value`. The statements that it needs first go to the body.
  std::string print(Expr value) {
    switch (value.op()) {
    case Op::Constant:
      return constant(value);
    case Op::Variable: {
      const std::string &name = variableName(value);
      const bool isParameter = value.serial() == 0 && arrays_.contains(value.name()) && value.type() != Type::Index;
      return isParameter ? widened(onf::storedTypeOf(kernel_, value.name()), name) : name;
    }
    case Op::Load: {
      const Type stored = onf::storedTypeOf(kernel_, value.name());
      const std::string text = widened(stored, element(value.name(), value[0]));
      const bool isIndexInI32 = value.type() == Type::Index && valueType(stored) == Type::I32;
      return isIndexInI32 ? fmt::format("int({}, i64)", text) : text;
    }
    case Op::Cast:
      return converted(value.type(), value[0]);
    case Op::Select:
      return selection(value);
    case Op::Intrinsic:
      return widened(roundedTypeOf(value), narrowed(roundedTypeOf(value), value[0]));
    default:
      return operation(value);
    }
  }

  /// `begin:last`, for a declaration.
  std::string bounds(Expr extent) {
    const std::size_t before = body_.text().size();
    const std::string last = printInteger(extent - 1);
    ensure(body_.text().size() == before, "an extent is no specification expression");
    return "0:" + last;
  }

  /// The same as `print` where an integer of any kind will do.
  std::string printInteger(Expr value) { return isSmallIndex(value) ? std::to_string(value.integer()) : print(value); }

  void printLet(Expr variable, Expr value) {
    if (onf::intrinsics::isGamma(value)) {
      subscripts_[variable] = value;
      return;
    }
    const std::string text = printInteger(value);
    body_.line(variableName(variable) + " = " + text);
  }

  std::string element(const std::string &array, Expr offset) {
    const std::vector<Parameter> &parameters = kernel_.signature.parameters;
    const auto parameter = std::ranges::find(parameters, array, &Parameter::name);
    if (parameter != parameters.end() && parameter->storage.empty()) {
      return arrayName(array);
    }
    offset = subscripts_.contains(offset) ? subscripts_.at(offset) : offset;
    std::vector<std::string> indices;
    for (const Expr index : onf::intrinsics::isGamma(offset) ? offset.operands() : std::span<const Expr>(&offset, 1)) {
      indices.insert(indices.begin(), printInteger(index));
    }
    return fmt::format("{}({})", arrayName(array), commaSeparated(indices));
  }

  std::string narrowed(Type stored, Expr value) {
    if (stored == Type::F16 || stored == Type::BF16) {
      return helper("narrow", stored,
                    value.type() == Type::F64 ? helper("odd", Type::F32, print(value)) : converted(Type::F32, value));
    }
    if (stored == Type::I8) {
      return helper("wrap", stored, fmt::format("int({}, i64)", converted(Type::I32, value)));
    }
    const std::string text = converted(stored, value);
    return stored == Type::Bool ? fmt::format("logical({}, c_bool)", text) : text;
  }

private:
  std::string widened(Type stored, const std::string &element) {
    if (stored == Type::F16 || stored == Type::BF16) {
      return helper("widen", stored, element);
    }
    if (stored == Type::I8) {
      return fmt::format("int({}, i32)", element);
    }
    return stored == Type::Bool ? fmt::format("logical({})", element) : element;
  }

  std::string constant(Expr value) {
    const Type type = value.type();
    if (type == Type::Bool) {
      return value.integer() != 0 ? ".true." : ".false.";
    }
    if (isInteger(type)) {
      return fortranInteger(value.integer(), type);
    }
    const double real = value.real();
    const auto single = static_cast<float>(real);
    const bool isSingle = type == Type::F32;
    if (real != 0 && !(isSingle ? std::isnormal(single) : std::isnormal(real))) {
      return helper("bits", type,
                    isSingle ? fortranInteger(std::bit_cast<std::int32_t>(single), Type::I32)
                             : fortranInteger(std::bit_cast<std::int64_t>(real), Type::I64));
    }
    return fmt::format(fmt::runtime(std::signbit(real) ? "({}_{})" : "{}_{}"), digitsOf(value), fortranKind(type));
  }

  std::string converted(Type type, Expr value) {
    const Type from = value.type();
    std::string text = print(value);
    const std::string_view kind = fortranKind(type);
    if (kind == fortranKind(from)) {
      return text;
    }
    if (type == Type::Bool) {
      return fmt::format("({} /= 0)", text);
    }
    if (from == Type::Bool) {
      return fmt::format("merge({}, {}, {})", constant(cast(type, indexConstant(1))),
                         constant(cast(type, indexConstant(0))), text);
    }
    if (isFloat(type)) {
      return fmt::format("real({}, {})", text, kind);
    }
    if (isFloat(from)) {
      return helper("saturate", type, fmt::format("real({}, f64)", text));
    }
    return type == Type::I32 ? helper("wrap", type, text) : fmt::format("int({}, {})", text, kind);
  }

  std::string selection(Expr value) {
    const std::string condition = print(value[0]);
    if (!readsMemory(value[1]) && !readsMemory(value[2])) {
      const std::string ifTrue = print(value[1]);
      return fmt::format("merge({}, {}, {})", ifTrue, print(value[2]), condition);
    }
    // MERGE may evaluate both sides, and the condition may be all that keeps a load off an empty array.
    const Expr chosen = freshVariable("chosen", value.type());
    body_.open("if ({}) then", condition);
    printLet(chosen, value[1]);
    body_.between("else");
    printLet(chosen, value[2]);
    body_.close("end if");
    return variableName(chosen);
  }

  std::string operation(Expr value) {
    const Op op = value.op();
    const Type type = value[0].type();
    if (type == Type::Bool && (op == Op::Less || op == Op::LessEqual)) {
      return print(binary(op == Op::Less ? Op::And : Op::Or, negation(value[0]), value[1]));
    }
    std::vector<std::string> parts;
    parts.reserve(value.operands().size());
    for (std::size_t position = 0; position < value.operands().size(); ++position) {
      parts.push_back(operand(value, position));
    }
    const auto [form, text] = spellingOf(value);
    if (form == FortranSpelling::Form::Operator) {
      return fmt::format("{}{}{}", parts.size() == 2 ? parts.front() : "", text, parts.back());
    }
    if (form == FortranSpelling::Form::Inexact) {
      return fmt::format("{}({})", helpers_.useInexact(text, type), commaSeparated(parts));
    }
    return form == FortranSpelling::Form::Helper ? helper(text, type, commaSeparated(parts))
                                                 : fmt::format("{}({})", text, commaSeparated(parts));
  }

  std::string operand(Expr user, std::size_t position) {
    const Expr part = user[position];
    std::string text = isFortranOperator(user) ? printInteger(part) : print(part);
    // A Fortran compiler refuses a constant expression that is not finite, such as log(0.0).
    const bool isConstantExpression =
        isFloat(part.type()) && std::ranges::all_of(user.operands(), [](Expr one) { return isConstant(one); });
    if (text.size() > longestFortranOperand || isConstantExpression) {
      const std::string &name = variableName(freshVariable("part", part.type()));
      body_.line(name + " = " + text);
      return name;
    }
    return needsParentheses(user, position) ? "(" + text + ")" : text;
  }

  std::string helper(std::string_view name, Type type, const std::string &arguments) {
    return fmt::format("{}({})", helpers_.use(name, type), arguments);
  }

  const onf::Kernel &kernel_;
  FortranNames names_;
  FortranHelpers &helpers_;
  std::map<std::string, std::string> arrays_;
  std::unordered_map<Expr, std::string> variables_;
  /// The variables that name a subscript of several axes, which Fortran cannot hold in one.
  std::unordered_map<Expr, Expr> subscripts_;
  /// In order of first use.
  std::vector<Expr> locals_;
  Lines body_{Language::Fortran, 2};
};

} // namespace moa::codegen
