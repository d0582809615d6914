#pragma once

#include "compiler/dnf/derivation.h"

#include <set>
#include <string>
#include <vector>

namespace moa::dnf {

/// The steps as a paper shows them: a chain for each one that has a name, with psi pushed inward a rule at a time.
std::vector<Chain> chainsOf(const Derivation &derivation);

/// The rules among these reasons, in the order of the table.
std::vector<const Rule *> rulesNamed(const std::set<std::string> &reasons);

/// Calls `show(text, reason)` for each rewriting, unless `write` gives it the text of the one before.
template <typename Write, typename Show> void forEachVisible(const Chain &chain, Write write, Show show) {
  decltype(write(Expr())) previous;
  for (const auto &[formula, reason] : chain.rewritings) {
    if (auto text = write(formula); text != previous) {
      show(text, reason);
      previous = std::move(text);
    }
  }
}

} // namespace moa::dnf
