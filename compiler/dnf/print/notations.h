#pragma once

#include "compiler/dnf/derivation.h"
#include "compiler/dnf/print/formula_writer.h"

#include <string>
#include <unordered_map>
#include <vector>

namespace moa::dnf {

std::string printSpec(const std::vector<Derivation> &derivations, bool isUnicode);
std::string printLatex(const std::vector<Derivation> &derivations);
std::string printJson(const std::vector<Derivation> &derivations);

/// The names of the kernels and of all that they bind.
NameSupply namesIn(const std::vector<Derivation> &derivations);

/// For each stage that holds a result, the result's name.
std::unordered_map<std::string, std::string> resultNames(const Kernel &kernel);

/// The stage's element, as a Load at its own indices.
Expr elementOf(const Stage &stage);

} // namespace moa::dnf
