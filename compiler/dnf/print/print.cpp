#include "compiler/dnf/print.h"

#include "compiler/dnf/print/notations.h"
#include "compiler/symbolic/walk.h"

#include <algorithm>

namespace moa::dnf {

NameSupply namesIn(const std::vector<Derivation> &derivations) {
  NameSupply names;
  for (const Derivation &derivation : derivations) {
    names.reserve(derivation.kernel.signature.name);
    names.reserve(derivation.kernel.signature);
    for (const Stage &stage : derivation.kernel.stages) {
      names.reserve(stage.name);
    }
  }
  return names;
}

std::unordered_map<std::string, std::string> resultNames(const Kernel &kernel) {
  std::unordered_map<std::string, std::string> names;
  for (const Output &output : kernel.outputs) {
    if (std::ranges::find(kernel.signature.parameters, output.parameter, &Parameter::name)->role == Role::Result) {
      names[output.stage] = output.parameter;
    }
  }
  return names;
}

std::vector<Expr> indicesOf(const std::vector<Axis> &axes) {
  std::vector<Expr> indices;
  indices.reserve(axes.size());
  for (const Axis &axis : axes) {
    indices.push_back(axis.index);
  }
  return indices;
}

Expr elementOf(const Stage &stage) { return load(stage.name, stage.body.type(), indicesOf(stage.axes)); }

Expr elementOf(const Chain &chain) {
  return load(chain.name, chain.rewritings.front().formula.type(), indicesOf(chain.axes));
}

Expr scalarFormula(const Stage &stage, Expr earlier) {
  if (!stage.scan) {
    return stage.body;
  }
  const Expr index = stage.axes[stage.scan->axis].index;
  return reduce(stage.scan->reducer, earlier, index + 1, substitute(stage.body, {{index, earlier}}));
}

std::string print(const std::vector<Derivation> &derivations, Notation notation) {
  if (notation == Notation::Latex) {
    return printLatex(derivations);
  }
  return notation == Notation::Json ? printJson(derivations) : printSpec(derivations, notation == Notation::Unicode);
}

} // namespace moa::dnf
