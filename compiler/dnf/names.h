#pragma once

#include "compiler/dnf/derivation.h"

#include <string>
#include <unordered_map>
#include <unordered_set>

namespace moa::dnf {

/// Hands out names that differ from each other, and from every word that a printed DNF needs.
class NameSupply {
public:
  NameSupply();

  void reserve(const std::string &name) { taken_.insert(name); }
  void reserve(const Signature &signature) {
    const std::vector<std::string> names = declaredNames(signature);
    taken_.insert(names.begin(), names.end());
  }
  [[nodiscard]] bool isTaken(const std::string &name) const { return taken_.contains(name); }
  /// `wanted`, or else `wanted_2`, `wanted_3` and so on.
  std::string claim(const std::string &wanted);

private:
  std::unordered_set<std::string> taken_;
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
