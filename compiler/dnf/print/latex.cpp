#include "compiler/dnf/print/chains.h"
#include "compiler/dnf/print/latex_name.h"
#include "compiler/dnf/print/latex_writer.h"
#include "compiler/dnf/print/notations.h"
#include "compiler/dnf/rules.h"

#include <fmt/core.h>

#include <utility>

namespace moa::dnf {
namespace {

std::string inProse(const Math &math) { return "$" + math.text("\\allowbreak ") + "$"; }

std::string latexSignature(const Signature &signature, LatexWriter &writer) {
  const std::string shapes = commaList(signature.parameters, [&](const Parameter &parameter) {
    return fmt::format("$\\rho\\,{} = {}$", latexName(parameter.name), writer.vector(parameter.shape).text());
  });
  std::vector<Precondition> required = signature.preconditions;
  std::erase_if(required, [](const Precondition &condition) { return condition.otherwise != Status::RequiresFailed; });
  const std::string conditions =
      commaList(required, [&](const Precondition &condition) { return inProse(writer.write(condition.holds)); });
  return fmt::format("\\paragraph{{Kernel ${}$.}}\nLet {}{}{}.\n", latexLetters(signature.name), shapes,
                     conditions.empty() ? "" : ", with ", conditions);
}

std::string latexRules(const std::set<std::string> &reasons) {
  std::string items;
  for (const Rule *rule : rulesNamed(reasons)) {
    const std::string equation = respelled(equationText(rule->equation), [](const std::string &token) {
      return token == " " ? "\\,\\allowbreak " : token == "=" ? token : latexWord(token);
    });
    items += fmt::format("  \\item[\\normalfont({})] ${}$\n", rule->name, equation);
  }
  return items.empty() ? ""
                       : "The rules, each on an example, are\n\\begin{description}\\setlength{\\itemsep}{0pt}\n" +
                             items + "\\end{description}\n";
}

std::string latexSteps(const Derivation &derivation, LatexWriter &writer) {
  std::string text;
  std::set<std::string> reasons;
  for (const Chain &chain : chainsOf(derivation)) {
    std::vector<DisplayRow> rows;
    forEachVisible(
        chain, [&](Expr formula) { return writer.rightSide(formula); },
        [&](const Math &right, const std::string &reason) {
          rows.push_back(
              {.left = rows.empty() ? writer.write(elementOf(chain)) : Math(), .right = right, .tag = reason});
          reasons.insert(reason);
        });
    const std::string ranges = commaList(chain.axes, [&](const Axis &axis) { return inProse(writer.range(axis)); });
    text += (ranges.empty() ? "For the scalar $" + latexName(chain.name) + "$" : "For " + ranges) + ",\n";
    text += alignedDisplay(rows);
  }
  return latexRules(reasons) + text;
}

DisplayRow latexStage(const Stage &stage, LatexWriter &writer) {
  const Expr earlier = stage.scan ? freshVariable(stage.axes[stage.scan->axis].index.name() + "′") : Expr();
  Math right = writer.rightSide(scalarFormula(stage, earlier));
  for (const Axis &axis : stage.axes) {
    const Math gap = &axis == stage.axes.data() ? Math::gap() + Math("\\quad ", 1)
                                                : Math::gap().nested().nested() + Math("\\; ", 0.3);
    right += Math(",", 0.45) + gap + writer.range(axis).nested().nested();
  }
  return {.left = writer.write(elementOf(stage)), .right = right};
}

std::string latexKernel(const Derivation &derivation) {
  const Kernel &kernel = derivation.kernel;
  LatexWriter writer;
  std::string text = latexSignature(kernel.signature, writer);
  text += latexSteps(derivation, writer);
  const auto results = resultNames(kernel);
  for (const auto &[stage, result] : results) {
    writer.rename(stage, result);
  }
  std::vector<DisplayRow> rows;
  rows.reserve(kernel.stages.size());
  for (const Stage &stage : kernel.stages) {
    rows.push_back(latexStage(stage, writer));
  }
  for (const Output &output : kernel.outputs) {
    if (!results.contains(output.stage)) {
      rows.push_back({.left = writer.write(namedVariable(output.parameter)),
                      .right = Math("\\leftarrow ", 1.6) + writer.write(namedVariable(output.stage))});
    }
  }
  text += "The normal form is\n" + alignedDisplay(rows);
  for (std::string_view opening = "Here "; const std::string_view definition : writer.definitions()) {
    text += fmt::format("{}{}\n", std::exchange(opening, "Also, "), definition);
  }
  return text;
}

} // namespace

std::string printLatex(const std::vector<Derivation> &derivations) {
  std::string text =
      "\\documentclass{article}\n\\usepackage{amsmath}\n\\allowdisplaybreaks\n\\begin{document}\n\\raggedright\n";
  for (const Derivation &derivation : derivations) {
    text += "\n" + latexKernel(derivation);
  }
  return text + "\\end{document}\n";
}

} // namespace moa::dnf
