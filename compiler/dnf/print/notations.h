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

std::vector<Expr> indicesOf(const std::vector<Axis> &axes);

/// The array's element, as a Load at its own indices.
Expr elementOf(const Stage &stage);
Expr elementOf(const Chain &chain);

/// What the stage's element equals. A scan becomes a reduction over `earlier`, a new index.
Expr scalarFormula(const Stage &stage, Expr earlier);

} // namespace moa::dnf
