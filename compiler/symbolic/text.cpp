#include "compiler/symbolic/traits.h"

#include <fmt/core.h>

#include <map>

namespace moa {
namespace {

enum class Binding : std::uint8_t { Loosest, Or, And, Not, Comparison, Sum, Product, Sign, Call };

struct Spelling {
  std::string_view text;
  Binding binding = Binding::Call;
};

Spelling spellingOf(Op op) {
  using enum Binding;
  static const std::map<Op, Spelling> spellings = {{Op::Add, {"+", Sum}},
                                                   {Op::Subtract, {"-", Sum}},
                                                   {Op::Multiply, {"*", Product}},
                                                   {Op::Divide, {"/", Product}},
                                                   {Op::FloorDivide, {"div", Product}},
                                                   {Op::Modulo, {"mod", Product}},
                                                   {Op::Min, {"min"}},
                                                   {Op::Max, {"max"}},
                                                   {Op::Power, {"pow"}},
                                                   {Op::Negate, {"-", Sign}},
                                                   {Op::Abs, {"abs"}},
                                                   {Op::Floor, {"floor"}},
                                                   {Op::Exp, {"exp"}},
                                                   {Op::Log, {"log"}},
                                                   {Op::Sqrt, {"sqrt"}},
                                                   {Op::Tanh, {"tanh"}},
                                                   {Op::Erf, {"erf"}},
                                                   {Op::Sin, {"sin"}},
                                                   {Op::Cos, {"cos"}},
                                                   {Op::Equal, {"==", Comparison}},
                                                   {Op::NotEqual, {"!=", Comparison}},
                                                   {Op::Less, {"<", Comparison}},
                                                   {Op::LessEqual, {"<=", Comparison}},
                                                   {Op::And, {"and", And}},
                                                   {Op::Or, {"or", Or}},
                                                   {Op::Not, {"not ", Not}},
                                                   {Op::Select, {"where"}}};
  const auto found = spellings.find(op);
  return found == spellings.end() ? Spelling() : found->second;
}

Binding tighter(Binding binding) { return static_cast<Binding>(static_cast<int>(binding) + 1); }

std::string constantText(Expr value) {
  switch (value.type()) {
  case Type::Bool:
    return value.integer() != 0 ? "true" : "false";
  case Type::F32:
    return fmt::format("{}", static_cast<float>(value.real()));
  case Type::F64:
    return fmt::format("{}", value.real());
  default:
    return std::to_string(value.integer());
  }
}

bool isIndexProduct(Expr value) { return value.op() == Op::Multiply && value.type() == Type::Index; }

/// Written out, a DAG can be exponentially long, so the text is cut off with dots.
class TextWriter {
public:
  std::string textOf(Expr value) {
    write(value, Binding::Loosest);
    return std::move(text_);
  }

private:
  static constexpr std::size_t maxLength = 20000;
  static constexpr int maxDepth = 500;

  void write(Expr value, Binding context) {
    if (text_.size() > maxLength || depth_ > maxDepth) {
      text_ += "...";
      return;
    }
    const bool needsParentheses = spellingOf(value.op()).binding < context;
    text_ += needsParentheses ? "(" : "";
    ++depth_;
    writeBare(value);
    --depth_;
    text_ += needsParentheses ? ")" : "";
  }

  void writeBare(Expr value) {
    switch (value.op()) {
    case Op::Constant:
      text_ += constantText(value);
      break;
    case Op::Variable:
      text_ += value.name();
      break;
    case Op::Load:
      writeCall(value.name(), "[", value.operands(), "]");
      break;
    case Op::Intrinsic:
      writeCall(value.name(), "(", value.operands(), ")");
      break;
    case Op::Cast:
      writeCast(value);
      break;
    case Op::Reduce:
      text_ += fmt::format("({} red {} < ", spellingOf(value.reducer()).text, value[0].name());
      write(value[1], Binding::Sum);
      text_ += ": ";
      write(value[2], Binding::Loosest);
      text_ += ")";
      break;
    default:
      writeOperator(value);
    }
  }

  /// Index is no type of the language, so a cast to it is not shown.
  void writeCast(Expr value) {
    if (value.type() == Type::Index && isInteger(value[0].type())) {
      write(value[0], Binding::Sign);
    } else {
      writeCall(typeName(value.type()), "(", value.operands(), ")");
    }
  }

  void writeOperator(Expr value) {
    const auto [text, binding] = spellingOf(value.op());
    if (binding == Binding::Call) {
      writeCall(text, "(", value.operands(), ")");
    } else if (value.operands().size() == 1) {
      text_ += text;
      write(value[0], tighter(binding));
    } else if (isIndexProduct(value) && isConstant(value[1], -1)) {
      text_ += "-";
      write(value[0], isIndexProduct(value[0]) ? binding : Binding::Sign);
    } else {
      const bool followsDivision =
          binding == Binding::Product && (value[0].op() == Op::FloorDivide || value[0].op() == Op::Modulo);
      write(value[0], followsDivision || binding == Binding::Comparison ? tighter(binding) : binding);
      text_ += isIndexProduct(value) ? "*" : fmt::format(" {} ", text);
      write(value[1], tighter(binding));
    }
  }

  void writeCall(std::string_view name, std::string_view open, std::span<const Expr> operands, std::string_view close) {
    text_.append(name).append(open);
    std::string_view separator;
    for (const Expr operand : operands) {
      text_ += separator;
      write(operand, Binding::Loosest);
      separator = ", ";
    }
    text_ += close;
  }

  std::string text_;
  int depth_ = 0;
};

} // namespace

std::string_view reductionName(Op reducer) {
  static const std::map<Op, std::string_view> names = {{Op::Add, "sum"}, {Op::Multiply, "product"}, {Op::Max, "max"},
                                                       {Op::Min, "min"}, {Op::And, "all"},          {Op::Or, "any"}};
  return names.at(reducer);
}

std::string toString(Expr value) { return value ? TextWriter().textOf(value) : "(unset)"; }

} // namespace moa
