#pragma once

#include "compiler/symbolic/expr.h"

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

// What the notations of the DNF have in common.

namespace moa::dnf {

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

const Operator &operatorFor(Op op);

/// What the papers write for a word or a sign of the spec.
struct Sign {
  std::string_view plain;
  std::string_view unicode;
  std::string_view latex;
};

std::optional<Sign> signFor(std::string_view plain);
std::string inUnicode(const std::string &word);

/// The words of an array operation, each replaced by `spell`, with `space` where two would run together.
std::string spelledWords(std::string_view words, const std::function<std::string(const std::string &)> &spell,
                         std::string_view space);
/// A reader is not asked to know how tightly the array operators bind, other than psi.
Binding bindingOfWords(std::string_view words);
/// What the last operand of an array operation needs to go without parentheses.
Binding rightBindingOf(Expr operation);

/// The shortest decimal that reads back, through a double, as this finite floating-point constant.
std::string decimalOf(Expr constant);

/// Spec text from a rule's equation, with each word and sign replaced by `spell`. The brackets of a vector are passed
/// as `⟨` and `⟩`.
std::string respelled(std::string_view text, const std::function<std::string(const std::string &)> &spell);

template <typename Items, typename Print> std::string commaList(const Items &items, Print print) {
  std::string text;
  for (const auto &item : items) {
    text += (text.empty() ? "" : ", ") + print(item);
  }
  return text;
}

} // namespace moa::dnf
