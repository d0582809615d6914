#pragma once

#include "compiler/dnf/names.h"
#include "compiler/dnf/print/syntax.h"
#include "compiler/symbolic/facts.h"
#include "compiler/symbolic/signature.h"

#include <map>
#include <string>
#include <string_view>
#include <unordered_map>
#include <unordered_set>
#include <vector>

namespace moa::dnf {

/// The defs that the kernels of one printed file need: `checked`, and any builtin that a parameter or a size hides.
class HelperDefs {
public:
  explicit HelperDefs(NameSupply names) : names_(std::move(names)) {}

  /// The name of `def NAME(parameters) = body`, which is defined at its first use.
  const std::string &use(const std::string &wanted, std::string_view parameters, const std::string &body);
  [[nodiscard]] const std::string &text() const { return text_; }

private:
  NameSupply names_;
  std::map<std::string, std::string> nameByBody_;
  std::string text_;
};

/// Writes the formulas of one kernel as spec text that has the same types and gives the same bits.
class FormulaWriter {
public:
  FormulaWriter(const Signature &signature, bool isUnicode, HelperDefs &helpers);

  /// Loads of `array` are written as `name`.
  void rename(const std::string &array, const std::string &name) { renamed_[array] = name; }
  [[nodiscard]] const std::string &nameOf(const std::string &array) const;

  std::string text(Expr formula) { return write(formula).text; }
  /// `<i, j>`
  std::string vector(std::span<const Expr> elements);
  /// `each <i, j> in <m, n>:`
  std::string each(std::span<const Axis> axes);
  /// `+red operand` or `+scan operand`, as `adverb` says.
  std::string folded(Op reducer, const std::string &adverb, const std::string &operand);

private:
  struct Phrase {
    std::string text;
    Binding binding = Binding::Atom;
    /// Certain to be a weak number when it is read back.
    bool isWeak = false;
  };

  Phrase write(Expr formula);
  Phrase number(Expr constant);
  Phrase element(Expr read);
  Phrase conversion(Expr formula);
  Phrase negated(const Phrase &operand);
  Phrase function(Expr formula);
  Phrase infix(Expr formula);
  Phrase specialForm(Expr formula);
  Phrase onArrays(Expr formula);
  Phrase call(const std::string &name, const std::vector<Phrase> &arguments);
  /// The weak number that becomes `formula` when it meets an operand of that type. No text if there is none.
  Phrase weakForm(Expr formula);
  std::vector<Phrase> pair(Expr left, Expr right);
  [[nodiscard]] std::string sign(Op op) const;
  static std::string atLeast(Binding binding, const Phrase &phrase);

  Facts facts_;
  bool isUnicode_;
  HelperDefs &helpers_;
  std::unordered_set<std::string> hidden_;
  std::unordered_map<std::string, std::string> renamed_;
};

} // namespace moa::dnf
