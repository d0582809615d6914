#include "compiler/check/notation.h"
#include "compiler/dnf/print/formula_writer.h"
#include "compiler/dnf/rules.h"

#include <nlohmann/json.hpp>

namespace moa::dnf {
namespace {

using Json = nlohmann::ordered_json;

Json jsonOfConstant(Expr constant) {
  if (constant.type() == Type::Bool) {
    return constant.integer() != 0;
  }
  if (!isFloat(constant.type())) {
    return constant.integer();
  }
  const double value = constant.real();
  if (std::isinf(value)) {
    return value > 0 ? "inf" : "-inf";
  }
  return std::isnan(value) ? Json("nan") : Json(value);
}

Json jsonOfFormula(Expr formula) {
  Json node{{"op", operatorFor(formula.op()).json}, {"type", typeName(formula.type())}};
  if (isConstant(formula)) {
    node["value"] = jsonOfConstant(formula);
  } else if (formula.op() == Op::Reduce) {
    node["reducer"] = operatorFor(formula.reducer()).json;
  } else if (formula.op() == Op::Variable || formula.op() == Op::Load || formula.op() == Op::Intrinsic) {
    node["name"] = formula.name();
  }
  for (const Expr operand : formula.operands()) {
    node["operands"].push_back(jsonOfFormula(operand));
  }
  return node;
}

Json jsonOfAxes(const std::vector<Axis> &axes, FormulaWriter &writer) {
  return mapped(axes, [&](const Axis &axis) {
    return Json{
        {"index", axis.index.name()}, {"text", writer.text(axis.extent)}, {"extent", jsonOfFormula(axis.extent)}};
  });
}

Json jsonOfStage(const Stage &stage, FormulaWriter &writer) {
  Json node{{"name", stage.name}, {"axes", jsonOfAxes(stage.axes, writer)}, {"text", writer.text(stage.body)}};
  if (stage.scan) {
    node["scan"] = {{"reducer", operatorFor(stage.scan->reducer).json}, {"axis", stage.scan->axis}};
  }
  node["body"] = jsonOfFormula(stage.body);
  return node;
}

Json jsonOfChain(const Chain &chain, FormulaWriter &writer) {
  Json node{{"name", chain.name}, {"axes", jsonOfAxes(chain.axes, writer)}, {"element", writer.text(elementOf(chain))}};
  for (const auto &[text, reason] : visibleRewritings(chain, [&](Expr formula) { return writer.text(formula); })) {
    node["equals"].push_back({{"text", text}, {"by", reason}});
  }
  return node;
}

Json jsonOfDerivation(const Derivation &derivation, HelperDefs &helpers) {
  const Kernel &kernel = derivation.kernel;
  FormulaWriter writer(kernel.signature, false, helpers);
  Json node{{"name", kernel.signature.name}, {"signature", signatureText(kernel.signature)}};
  for (const Stage &stage : kernel.stages) {
    node["stages"].push_back(jsonOfStage(stage, writer));
  }
  for (const Output &output : kernel.outputs) {
    node["outputs"][output.parameter] = output.stage;
  }
  for (const Step &step : withNamedIndices(derivation, derivation.steps)) {
    node["steps"].push_back({{"rule", step.rule->name},
                             {"equation", equationText(step.rule->equation)},
                             {"enclosing", jsonOfAxes(step.enclosing, writer)},
                             {"value", jsonOfStage(step.stage, writer)},
                             {"array", writer.text(step.array)}});
  }
  for (const Chain &chain : chainsOf(derivation)) {
    node["derivation"].push_back(jsonOfChain(chain, writer));
  }
  return node;
}

} // namespace

std::string printJson(const std::vector<Derivation> &derivations) {
  HelperDefs helpers(derivations);
  const Json kernels = mapped(derivations, [&](const Derivation &one) { return jsonOfDerivation(one, helpers); });
  return Json{{"kernels", kernels}}.dump(2) + "\n";
}

} // namespace moa::dnf
