#include "compiler/dnf/print/notations.h"
#include "compiler/dnf/rules.h"
#include "compiler/support/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cmath>
#include <set>

namespace moa::dnf {
namespace {

/// From alpha to omega, with the final sigma in its place.
constexpr auto greekLetters = std::to_array<std::string_view>(
    {"alpha", "beta", "gamma", "delta", "epsilon",  "zeta",  "eta", "theta",   "iota", "kappa", "lambda", "mu",   "nu",
     "xi",    "",     "pi",    "rho",   "varsigma", "sigma", "tau", "upsilon", "phi",  "chi",   "psi",    "omega"});

/// pdflatex knows only ASCII in formulas, so any letter but a Latin or a Greek one is written as its code point.
std::string latexLetter(char32_t code) {
  if (code < 128 && std::isalnum(static_cast<int>(code)) != 0) {
    return {static_cast<char>(code)};
  }
  if (code == U'_') {
    return "\\_";
  }
  if (code >= U'α' && code <= U'ω' && code != U'ο') {
    return fmt::format("{{\\{}}}", greekLetters[code - U'α']);
  }
  if (const std::size_t found = std::u32string_view(U"ΓΔΘΛΞΠΣΥΦΨΩ").find(code); found != std::u32string_view::npos) {
    std::string name(greekLetters[code - U'Α']);
    name[0] = static_cast<char>(std::toupper(name[0]));
    return fmt::format("{{\\{}}}", name);
  }
  return fmt::format("{{\\scriptstyle\\mathtt{{U{:04X}}}}}", static_cast<std::uint32_t>(code));
}

/// `e_sum` is e with a subscript.
std::string latexName(std::string_view name) {
  const std::size_t split = name.find('_', 1);
  if (split != std::string_view::npos && split + 1 < name.size()) {
    return fmt::format("{{{}}}_{{{}}}", latexName(name.substr(0, split)), latexName(name.substr(split + 1)));
  }
  const std::u32string letters = charactersOf(name);
  std::string text;
  for (const char32_t letter : letters) {
    text += latexLetter(letter);
  }
  return letters.size() == 1 ? text : "\\mathit{" + text + "}";
}

std::string latexToken(const std::string &token) {
  static const std::unordered_map<std::string, std::string> signs{{"⟨", "\\langle "},    {"⟩", "\\rangle "},
                                                                  {"psi", "\\psi "},     {"iota", "\\iota "},
                                                                  {"rho", "\\rho "},     {"tau", "\\tau "},
                                                                  {"rev", "\\phi "},     {"rot", "\\theta "},
                                                                  {"gamma", "\\gamma "}, {"take", "{\\uparrow}"},
                                                                  {"*", "\\times "},     {"drop", "{\\downarrow}"},
                                                                  {"#", "\\#"},          {" ", "\\,"}};
  if (const auto found = signs.find(token); found != signs.end()) {
    return found->second;
  }
  return token.size() > 1 ? "\\mathrm{" + token + "}" : token;
}

std::string latexNumber(Expr constant) {
  if (constant.type() == Type::Bool) {
    return constant.integer() != 0 ? "\\mathrm{true}" : "\\mathrm{false}";
  }
  if (!isFloat(constant.type())) {
    return std::to_string(constant.integer());
  }
  if (!std::isfinite(constant.real())) {
    const std::string infinity = constant.real() > 0 ? "\\infty" : "-\\infty";
    return std::isnan(constant.real()) ? "\\mathrm{NaN}" : infinity;
  }
  const std::string text = decimalOf(constant);
  const std::size_t exponent = text.find('e');
  if (exponent == std::string::npos) {
    return text.ends_with(".0") ? text.substr(0, text.size() - 2) : text;
  }
  return fmt::format("{}{{\\cdot}}10^{{{}}}", text.substr(0, exponent), std::stoi(text.substr(exponent + 1)));
}

/// Conversions that keep the value, as mathematics sees it, are not shown.
Expr withoutSilentCasts(Expr formula) {
  while (formula.op() == Op::Cast && formula.type() != Type::Bool && formula[0].type() != Type::Bool &&
         (isFloat(formula.type()) || !isFloat(formula[0].type()))) {
    formula = formula[0];
  }
  return formula;
}

class LatexWriter {
public:
  explicit LatexWriter(std::unordered_map<std::string, std::string> renamed = {}) : renamed_(std::move(renamed)) {}

  [[nodiscard]] std::string write(Expr formula, Binding atLeast = Binding::Open) const {
    formula = withoutSilentCasts(formula);
    const std::string text = bare(formula);
    Binding binding = formula.op() == Op::Divide ? Binding::Atom : operatorFor(formula.op()).binding;
    binding = isConstant(formula) && text.starts_with('-') ? Binding::Sum : binding;
    return binding >= atLeast ? text : "\\left(" + text + "\\right)";
  }

  [[nodiscard]] std::string vector(std::span<const Expr> elements) const {
    return "\\langle " + list(elements) + "\\rangle";
  }

  /// A row of an `align*`: the element, its formula, and the ranges of the indices.
  [[nodiscard]] std::string row(const Stage &stage, std::vector<Axis> axes = {}) const {
    std::string value = write(stage.body);
    if (stage.scan) {
      const std::string index = write(stage.axes[stage.scan->axis].index);
      value = fmt::format("\\operatorname*{{scan}}^{{{}}}_{{{}}} {}", operatorFor(stage.scan->reducer).latex, index,
                          write(stage.body, Binding::Product));
    }
    axes.insert(axes.end(), stage.axes.begin(), stage.axes.end());
    const std::string ranges = commaList(axes, [&](const Axis &axis) {
      return fmt::format("\\; 0 \\le {} < {}", write(axis.index), write(axis.extent));
    });
    return fmt::format("  {} &= {}{}", write(elementOf(stage)), value, ranges.empty() ? "" : ", &&" + ranges);
  }

private:
  [[nodiscard]] std::string list(std::span<const Expr> elements) const {
    return commaList(elements, [&](Expr element) { return write(element); });
  }

  [[nodiscard]] std::string call(std::string_view function, Expr formula) const {
    return fmt::format("{}\\left({}\\right)", function, list(formula.operands()));
  }

  [[nodiscard]] std::string element(Expr read) const {
    const auto found = renamed_.find(read.name());
    const std::string array = latexName(found == renamed_.end() ? read.name() : found->second);
    return read.operands().empty() ? array : vector(read.operands()) + "\\,\\psi\\," + array;
  }

  [[nodiscard]] std::string reduction(Expr formula) const {
    static const std::unordered_map<Op, std::string_view> signs{{Op::Add, "\\sum"},      {Op::Multiply, "\\prod"},
                                                                {Op::Min, "\\min"},      {Op::Max, "\\max"},
                                                                {Op::And, "\\bigwedge"}, {Op::Or, "\\bigvee"}};
    const Binding term = formula[2].op() == Op::Reduce ? Binding::Open : Binding::Product;
    return fmt::format("{}_{{0 \\le {} < {}}} {}", signs.at(formula.reducer()), write(formula[0]), write(formula[1]),
                       write(formula[2], term));
  }

  [[nodiscard]] std::string bare(Expr formula) const {
    const Operator &info = operatorFor(formula.op());
    switch (formula.op()) {
    case Op::Constant:
      return latexNumber(formula);
    case Op::Variable:
      return latexName(formula.name());
    case Op::Load:
      return element(formula);
    case Op::Cast:
      return call(fmt::format("\\operatorname{{{}}}", typeName(formula.type())), formula);
    case Op::Intrinsic:
      return call(latexName(formula.name()), formula);
    case Op::Reduce:
      return reduction(formula);
    case Op::Divide:
      return fmt::format("\\frac{{{}}}{{{}}}", write(formula[0]), write(formula[1]));
    case Op::Sqrt:
      return fmt::format("\\sqrt{{{}}}", write(formula[0]));
    case Op::Negate:
    case Op::Not:
      return fmt::format("{} {}", info.latex, write(formula[0], Binding::Array));
    default:
      break;
    }
    if (info.binding == Binding::Atom) {
      return call(info.latex, formula);
    }
    const auto tighter = static_cast<Binding>(static_cast<int>(info.binding) + 1);
    return fmt::format("{} {} {}", write(formula[0], info.binding), info.latex, write(formula[1], tighter));
  }

  std::unordered_map<std::string, std::string> renamed_;
};

std::string aligned(const std::vector<std::string> &rows) {
  std::string text;
  for (const std::string &row : rows) {
    text += (text.empty() ? "" : " \\\\\n") + row;
  }
  return "\\begin{align*}\n" + text + "\n\\end{align*}\n";
}

std::string latexSteps(const std::vector<Step> &steps) {
  std::string text;
  std::set<const Rule *> shown;
  for (const Step &step : steps) {
    text += fmt::format("\\item By the {} rule", step.rule->name);
    if (shown.insert(step.rule).second) {
      text += fmt::format(", as in ${}$", respelled(equationText(step.rule->equation), latexToken));
    }
    text += ":\n" + aligned({LatexWriter().row(step.stage, step.enclosing)});
  }
  return steps.empty() ? "" : "\\begin{enumerate}\n" + text + "\\end{enumerate}\nThe normal form is\n";
}

std::string latexKernel(const Derivation &derivation) {
  const Kernel &kernel = derivation.kernel;
  const auto results = resultNames(kernel);
  const LatexWriter writer(results);
  const std::string shapes = commaList(kernel.signature.parameters, [&](const Parameter &parameter) {
    return fmt::format("$\\rho\\,{} = {}$", latexName(parameter.name), writer.vector(parameter.shape));
  });
  std::vector<std::string> rows;
  rows.reserve(kernel.stages.size());
  for (const Stage &stage : kernel.stages) {
    rows.push_back(writer.row(stage));
  }
  for (const Output &output : kernel.outputs) {
    if (!results.contains(output.stage)) {
      rows.push_back(fmt::format("  {} &\\leftarrow {}", latexName(output.parameter), latexName(output.stage)));
    }
  }
  return fmt::format("\\paragraph{{Kernel ${}$.}}\nLet {}.\n{}{}", latexName(kernel.signature.name), shapes,
                     latexSteps(derivation.steps), aligned(rows));
}

} // namespace

std::string printLatex(const std::vector<Derivation> &derivations) {
  std::string text = "\\documentclass{article}\n\\usepackage{amsmath}\n\\allowdisplaybreaks\n\\begin{document}\n";
  for (const Derivation &derivation : derivations) {
    text += latexKernel(derivation);
  }
  return text + "\\end{document}\n";
}

} // namespace moa::dnf
