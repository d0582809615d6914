#pragma once

#include "compiler/dnf/derivation.h"
#include "compiler/symbolic/spelling.h"

#include <set>
#include <unordered_map>

// What the notations of the DNF have in common.

namespace moa::dnf {

std::string printSpec(const std::vector<Derivation> &derivations, bool isUnicode);
std::string printLatex(const std::vector<Derivation> &derivations);
std::string printJson(const std::vector<Derivation> &derivations);

/// For each stage that holds a result, the result's name.
std::unordered_map<std::string, std::string> resultNames(const Kernel &kernel);

/// The array's element, as a Load at its own indices.
Expr elementOf(const Stage &stage);
Expr elementOf(const Chain &chain);

/// The steps as a paper shows them: a chain for each one that has a name, with psi pushed inward a rule at a time.
std::vector<Chain> chainsOf(const Derivation &derivation);

/// The rules among these reasons, in the order of the table.
std::vector<const Rule *> rulesNamed(const std::set<std::string> &reasons);

/// Each rewriting as `write` gives it, with its reason, but for those that come out as the one before did.
template <typename Write> auto visibleRewritings(const Chain &chain, const Write &write) {
  std::vector<std::pair<decltype(write(Expr())), std::string>> visible;
  for (const auto &[formula, reason] : chain.rewritings) {
    if (auto text = write(formula); visible.empty() || text != visible.back().first) {
      visible.emplace_back(std::move(text), reason);
    }
  }
  return visible;
}

/// What the papers write for a word or a sign of the spec, with no space around it.
std::string inUnicode(const std::string &word);
std::string latexWord(const std::string &word);

/// The words of an array operation, each replaced by `spell`, with `space` where two would run together.
std::string spelledWords(std::string_view words, const std::function<std::string(const std::string &)> &spell,
                         std::string_view space);
/// A reader is not asked to know how tightly the array operators bind, other than psi.
Binding bindingOfWords(std::string_view words);
/// What the last operand of an array operation needs to go without parentheses.
Binding rightBindingOf(Expr operation);

/// The function that converts to the formula's type.
inline std::string castName(Expr formula) {
  return std::string(typeName(formula.type() == Type::Index ? Type::I64 : formula.type()));
}
/// The shortest decimal that reads back, through a double, as this finite floating-point constant.
std::string decimalOf(Expr constant);

/// Spec text from a rule's equation, with each word and sign replaced by `spell`. The brackets of a vector are passed
/// as `⟨` and `⟩`.
std::string respelled(std::string_view text, const std::function<std::string(const std::string &)> &spell);

} // namespace moa::dnf
