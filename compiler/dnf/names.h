#pragma once

#include "compiler/dnf/derivation.h"

#include <unordered_map>
#include <unordered_set>

namespace moa::dnf {

/// Hands out names that differ from each other, and from every word that a printed DNF needs.
class NameSupply {
public:
  void reserve(const std::string &name) { taken_.insert(name); }
  void reserve(const Signature &signature) {
    const std::vector<std::string> names = declaredNames(signature);
    taken_.insert(names.begin(), names.end());
  }
  [[nodiscard]] bool isTaken(const std::string &name) const { return taken_.contains(name); }
  /// `wanted`, or else `wanted_2`, `wanted_3` and so on.
  std::string claim(const std::string &wanted) {
    std::string name = wanted;
    while (!taken_.insert(name).second) {
      name = wanted + "_" + std::to_string(++lastSuffix_.emplace(wanted, 1).first->second);
    }
    return name;
  }

private:
  std::unordered_set<std::string> taken_{
      "use",   "def",  "kernel", "return", "requires", "inout", "each",  "in",    "of",  "and",     "or",
      "not",   "div",  "mod",    "red",    "scan",     "omega", "outer", "psi",   "ψ",   "reshape", "exp",
      "log",   "sqrt", "tanh",   "erf",    "sin",      "cos",   "abs",   "floor", "pow", "max",     "min",
      "where", "inf",  "f32",    "f64",    "f16",      "bf16",  "i32",   "bool",  "i64"};
  std::unordered_map<std::string, int> lastSuffix_;
};

/// An index that the user did not name.
Expr anonymousIndex();

/// Gives each axis and reduction of the stages an index of its own, named as in the spec or else after its extent. No
/// index hides another, or any other name.
Derivation withNamedIndices(Derivation derivation);
/// The same for the steps or the chains of such a derivation, with the letters that its stages use.
std::vector<Step> withNamedIndices(const Derivation &derivation, std::vector<Step> steps);
std::vector<Chain> withNamedIndices(const Derivation &derivation, std::vector<Chain> chains);

} // namespace moa::dnf
