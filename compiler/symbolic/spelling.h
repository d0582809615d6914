#pragma once

#include "compiler/symbolic/traits.h"

namespace moa {

/// How tightly a formula holds together, loosest first. A reduction is Open: it reaches to the right.
enum class Binding : std::uint8_t { Open, Or, And, Not, Comparison, Sum, Product, Negation, Array, Atom };

inline Binding tighter(Binding binding) { return static_cast<Binding>(static_cast<int>(binding) + 1); }

struct Operator {
  Op op;
  Binding binding;
  /// A function's name, if the binding is Atom.
  std::string_view plain;
  std::string_view unicode;
  std::string_view latex;
  std::string_view json;
};

inline constexpr auto operatorTable = std::to_array<Operator>({
    {Op::Constant, Binding::Atom, "", "", "", "constant"},
    {Op::Variable, Binding::Atom, "", "", "", "variable"},
    {Op::Load, Binding::Array, "psi", "ψ", "\\psi", "load"},
    {Op::Cast, Binding::Atom, "", "", "", "cast"},
    {Op::Add, Binding::Sum, "+", "+", "+", "add"},
    {Op::Subtract, Binding::Sum, "-", "−", "-", "subtract"},
    {Op::Multiply, Binding::Product, "*", "×", "\\times", "multiply"},
    {Op::Divide, Binding::Product, "/", "÷", "/", "divide"},
    {Op::FloorDivide, Binding::Product, "div", "div", "\\mathbin{\\mathrm{div}}", "div"},
    {Op::Modulo, Binding::Product, "mod", "mod", "\\bmod", "mod"},
    {Op::Min, Binding::Atom, "min", "⌊", "\\min", "min"},
    {Op::Max, Binding::Atom, "max", "⌈", "\\max", "max"},
    {Op::Power, Binding::Atom, "pow", "pow", "\\operatorname{pow}", "pow"},
    {Op::Negate, Binding::Negation, "-", "−", "-", "negate"},
    {Op::Abs, Binding::Atom, "abs", "abs", "\\operatorname{abs}", "abs"},
    {Op::Floor, Binding::Atom, "floor", "floor", "\\operatorname{floor}", "floor"},
    {Op::Exp, Binding::Atom, "exp", "exp", "\\exp", "exp"},
    {Op::Log, Binding::Atom, "log", "log", "\\log", "log"},
    {Op::Sqrt, Binding::Atom, "sqrt", "sqrt", "\\sqrt", "sqrt"},
    {Op::Tanh, Binding::Atom, "tanh", "tanh", "\\tanh", "tanh"},
    {Op::Erf, Binding::Atom, "erf", "erf", "\\operatorname{erf}", "erf"},
    {Op::Sin, Binding::Atom, "sin", "sin", "\\sin", "sin"},
    {Op::Cos, Binding::Atom, "cos", "cos", "\\cos", "cos"},
    {Op::Equal, Binding::Comparison, "==", "==", "=", "equal"},
    {Op::NotEqual, Binding::Comparison, "!=", "≠", "\\ne", "not_equal"},
    {Op::Less, Binding::Comparison, "<", "<", "<", "less"},
    {Op::LessEqual, Binding::Comparison, "<=", "≤", "\\le", "less_equal"},
    {Op::And, Binding::And, "and", "and", "\\land", "and"},
    {Op::Or, Binding::Or, "or", "or", "\\lor", "or"},
    {Op::Not, Binding::Not, "not", "not", "\\lnot", "not"},
    {Op::Select, Binding::Atom, "where", "where", "\\operatorname{where}", "where"},
    {Op::Reduce, Binding::Open, "red", "red", "", "reduce"},
    {Op::Intrinsic, Binding::Atom, "", "", "", "intrinsic"},
});
static_assert(std::ranges::is_sorted(operatorTable, {}, &Operator::op) &&
              operatorTable.size() == static_cast<std::size_t>(Op::Intrinsic) + 1);

inline const Operator &operatorFor(Op op) { return operatorTable[static_cast<std::size_t>(op)]; }

} // namespace moa
