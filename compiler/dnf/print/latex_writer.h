#pragma once

#include "compiler/dnf/dnf.h"
#include "compiler/dnf/print/latex_layout.h"
#include "compiler/dnf/print/syntax.h"

#include <set>
#include <string>
#include <unordered_map>

namespace moa::dnf {

/// Writes formulas as mathematics.
class LatexWriter {
public:
  /// Loads of `array` are written as `name`.
  void rename(const std::string &array, const std::string &name) { renamed_[array] = name; }

  /// In parentheses if it would not hold together at that binding.
  Math write(Expr formula, Binding atLeast = Binding::Open);
  Math vector(std::span<const Expr> elements);
  /// `0 ≤ i < n`
  Math range(const Axis &axis);
  /// `= formula`
  Math rightSide(Expr formula);

  /// A sentence for each function written so far that a reader would not know.
  [[nodiscard]] const std::set<std::string_view> &definitions() const { return definitions_; }

private:
  struct Phrase {
    Math math;
    Binding binding = Binding::Atom;
  };

  Phrase phrase(Expr formula);
  Phrase element(Expr read);
  Phrase reduction(Expr formula);
  Phrase quotient(Expr formula);
  Phrase root(Expr formula);
  Phrase infix(Expr formula);
  Phrase specialForm(Expr formula);
  Phrase onArrays(Expr formula);
  Math each(std::span<const Expr> indices, std::span<const Expr> extents, Expr body);
  Math list(std::span<const Expr> elements);
  Phrase call(const Math &function, Expr formula);
  static Math bound(const Phrase &phrase, Binding atLeast);

  std::unordered_map<std::string, std::string> renamed_;
  std::set<std::string_view> definitions_;
};

/// A word or a sign of the spec, with no space around it.
std::string latexWord(const std::string &word);

} // namespace moa::dnf
