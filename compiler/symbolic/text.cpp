#include "compiler/symbolic/spelling.h"

#include <fmt/core.h>

#include <map>

namespace moa {
namespace {

std::string constantText(Expr value) {
  if (value.type() == Type::Bool) {
    return value.integer() != 0 ? "true" : "false";
  }
  if (value.type() == Type::F32) {
    return fmt::format("{}", static_cast<float>(value.real()));
  }
  return isFloat(value.type()) ? fmt::format("{}", value.real()) : std::to_string(value.integer());
}

bool isIndexProduct(Expr value) { return value.op() == Op::Multiply && value.type() == Type::Index; }

/// Written out, a DAG can be exponentially long, so the text is cut off with dots.
class TextWriter {
public:
  std::string textOf(Expr value) {
    write(value, Binding::Open);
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
    // A reduction brings its own.
    const bool needsParentheses = value.op() != Op::Reduce && operatorFor(value.op()).binding < context;
    text_ += needsParentheses ? "(" : "";
    ++depth_;
    writeBare(value);
    --depth_;
    text_ += needsParentheses ? ")" : "";
  }

  void writeBare(Expr value) {
    const Op op = value.op();
    if (op == Op::Constant || op == Op::Variable) {
      text_ += op == Op::Constant ? constantText(value) : value.name();
    } else if (op == Op::Load) {
      writeCall(value.name(), "[", value.operands(), "]");
    } else if (op == Op::Cast && value.type() == Type::Index && isInteger(value[0].type())) {
      write(value[0], Binding::Negation); // Index is no type of the language, so a cast to it is not shown
    } else if (op == Op::Cast || op == Op::Intrinsic) {
      writeCall(op == Op::Cast ? typeName(value.type()) : value.name(), "(", value.operands(), ")");
    } else if (op == Op::Reduce) {
      text_ += fmt::format("({} red {} < ", operatorFor(value.reducer()).plain, value[0].name());
      write(value[1], Binding::Sum);
      text_ += ": ";
      write(value[2], Binding::Open);
      text_ += ")";
    } else {
      writeOperator(value);
    }
  }

  void writeOperator(Expr value) {
    const std::string_view text = operatorFor(value.op()).plain;
    const Binding binding = operatorFor(value.op()).binding;
    if (binding == Binding::Atom) {
      writeCall(text, "(", value.operands(), ")");
    } else if (value.operands().size() == 1) {
      text_.append(text).append(value.op() == Op::Not ? " " : "");
      write(value[0], tighter(binding));
    } else if (isIndexProduct(value) && isConstant(value[1], -1)) {
      text_ += "-";
      write(value[0], isIndexProduct(value[0]) ? binding : Binding::Negation);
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
      write(operand, Binding::Open);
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
