#include "compiler/check/notation.h"
#include "compiler/dnf/print/formula_writer.h"
#include "compiler/dnf/rules.h"
#include "compiler/dnf/stage_list.h"

namespace moa::dnf {
namespace {

constexpr std::size_t widestLine = 116;
/// The reasons of a chain line up after its formulas, unless those are wider than this.
constexpr std::size_t widestAligned = 90;

/// What a kernel knows from its parameters alone.
Facts factsOfParameters(const Signature &signature) {
  Facts facts;
  for (const Parameter &parameter : signature.parameters) {
    for (std::size_t axis = 0; axis < parameter.shape.size(); ++axis) {
      facts = facts.assuming(lessEqual(indexConstant(0), parameter.shape[axis]))
                  .assuming(lessEqual(parameter.finalShape[axis], parameter.storage[axis]))
                  .assuming(lessEqual(parameter.shape[axis], parameter.storage[axis]));
    }
  }
  return facts;
}

/// The signature as it was declared. It also requires what the formulas rely on: the conditions of the operators that
/// have vanished, and the values from -D.
Signature declaredSignature(const Derivation &derivation) {
  Signature signature = derivation.declared.value_or(derivation.kernel.signature);
  const Facts implied = factsOfParameters(signature);
  for (Precondition &precondition : signature.preconditions) {
    if (precondition.otherwise != Status::RequiresFailed && !implied.proves(precondition.holds)) {
      precondition.otherwise = Status::RequiresFailed;
      precondition.text = toString(precondition.holds);
    }
  }
  for (const Size &size : derivation.kernel.signature.sizes) {
    if (size.fixed && derivation.declared) {
      const Expr holds = equal(size.variable, indexConstant(*size.fixed));
      signature.preconditions.push_back({.holds = holds, .otherwise = Status::RequiresFailed, .text = toString(holds)});
    }
  }
  return signature;
}

/// A spec cannot name a ragged array, so such a stage is padded to its bound with elements that nothing reads.
Stage padded(Stage stage, const Facts &facts) {
  std::vector<Axis> outer;
  for (Axis &axis : stage.axes) {
    const Axis live = axis;
    if (std::ranges::any_of(outer, [&](const Axis &earlier) { return live.extent.uses(earlier.index); })) {
      const auto bound = withinAxes(facts, outer).upperBoundInSizes(live.extent);
      ensure(bound.has_value(), "a ragged stage has no bound");
      axis.extent = *bound;
      stage.body = select(less(live.index, live.extent), stage.body, cast(stage.body.type(), indexConstant(0)));
    }
    outer.push_back(live);
  }
  return stage;
}

std::string statementFor(const Stage &stage, FormulaWriter &writer) {
  const std::span<const Axis> axes = stage.axes;
  const std::size_t split = stage.scan ? stage.scan->axis : axes.size();
  std::string head = writer.nameOf(stage.name) + " =";
  if (split > 0) {
    head += " " + writer.each(axes.first(split));
  }
  std::string value = writer.text(stage.body);
  if (stage.scan) {
    value = writer.folded(stage.scan->reducer, "scan", writer.each(axes.subspan(split)) + " " + value);
  }
  return fmt::format("  {}{}{}\n", head, head.size() + value.size() > widestLine ? "\n    " : " ", value);
}

std::string kernelText(const Derivation &derivation, FormulaWriter &writer) {
  const Kernel &kernel = derivation.kernel;
  const Signature signature = declaredSignature(derivation);
  const Facts facts = factsOf(kernel.signature);
  for (const auto &[stage, result] : resultNames(kernel)) {
    writer.rename(stage, result);
  }
  std::string text = signatureText(signature) + " {\n";
  // Every stage reads the parameters as they were on entry.
  std::string updates;
  for (const Stage &original : kernel.stages) {
    Stage stage = padded(original, facts);
    const auto output = std::ranges::find(kernel.outputs, stage.name, &Output::stage);
    if (output != kernel.outputs.end()) {
      const Parameter &parameter = *parameterNamed(signature, output->parameter);
      for (std::size_t axis = 0; axis < stage.axes.size(); ++axis) {
        stage.axes[axis].extent = parameter.finalShape[axis];
      }
      updates += parameter.role == Role::InOut ? fmt::format("  {} = {}\n", parameter.name, stage.name) : "";
    }
    text += statementFor(stage, writer);
  }
  return text + updates + "}\n";
}

std::string chainText(const Chain &chain, FormulaWriter &writer, std::set<std::string> &reasons) {
  const auto lines = visibleRewritings(chain, [&](Expr formula) { return writer.text(formula); });
  std::size_t column = 0;
  for (const auto &[formula, reason] : lines) {
    column = std::max(column, std::min(charactersOf(formula).size(), widestAligned));
    reasons.insert(reason);
  }
  std::string text = fmt::format("// {}{}\n", chain.axes.empty() ? "" : "for " + writer.each(chain.axes) + " ",
                                 writer.text(elementOf(chain)));
  for (const auto &[formula, reason] : lines) {
    const std::string padding(column - std::min(column, charactersOf(formula).size()), ' ');
    text += fmt::format("//   = {}{}  [{}]\n", formula, padding, reason);
  }
  return text;
}

/// As comments, so that the whole is still a spec.
std::string stepsText(const Derivation &derivation, bool isUnicode, FormulaWriter &writer) {
  std::string chains;
  std::set<std::string> reasons;
  for (const Chain &chain : chainsOf(derivation)) {
    chains += (chains.empty() ? "" : "//\n") + chainText(chain, writer, reasons);
  }
  std::string rules;
  for (const Rule *rule : rulesNamed(reasons)) {
    const std::string equation = equationText(rule->equation);
    rules += fmt::format("//   [{}] {}\n", rule->name, isUnicode ? respelled(equation, inUnicode) : equation);
  }
  return rules.empty() ? chains : "// The rules, each on an example:\n" + rules + "//\n" + chains;
}

} // namespace

std::string printSpec(const std::vector<Derivation> &derivations, bool isUnicode) {
  HelperDefs helpers(derivations);
  std::string text;
  for (const Derivation &derivation : derivations) {
    FormulaWriter writer(derivation.declared.value_or(derivation.kernel.signature), isUnicode, helpers);
    text += text.empty() ? "" : "\n";
    text += stepsText(derivation, isUnicode, writer);
    text += kernelText(derivation, writer);
  }
  return helpers.text().empty() ? text : helpers.text() + "\n" + text;
}

} // namespace moa::dnf
