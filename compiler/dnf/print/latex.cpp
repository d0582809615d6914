#include "compiler/dnf/print/latex_layout.h"
#include "compiler/dnf/print/latex_name.h"
#include "compiler/dnf/print/notations.h"
#include "compiler/dnf/rules.h"

#include <cmath>

namespace moa::dnf {
namespace {

/// A fraction, a root and the limits of a sum cannot be broken, so wider ones are written along the line.
constexpr double widestUnbroken = 15;
constexpr double signWidth = 1.28;
constexpr double scriptScale = 0.76;

Math nameInMath(std::string_view name) {
  const std::size_t split = std::min(name.find('_', 1), name.size());
  return {latexName(name), widthOfLetters(name.substr(0, split)) + scriptScale * widthOfLetters(name.substr(split))};
}

Math functionInMath(std::string_view name) {
  return {fmt::format("\\operatorname{{{}}}", name), widthOfLetters(name) + 0.2};
}

Math signInMath(Op op) {
  return {fmt::format(" {} ", operatorFor(op).latex), op == Op::Modulo ? 2.5 : op == Op::FloorDivide ? 1.9 : signWidth};
}

Math wordsInMath(std::string_view words) {
  return words == "psi" ? Math("\\psi", 0.69)
                        : Math(spelledWords(words, latexWord, "\\,"), widthOfLetters(words) + 0.3);
}

Math thinSpace() { return {"\\,", 0.17}; }

Math numberInMath(Expr constant) {
  if (constant.type() == Type::Bool) {
    return {constant.integer() != 0 ? "\\mathrm{true}" : "\\mathrm{false}", 2};
  }
  if (isFloat(constant.type()) && !std::isfinite(constant.real())) {
    const std::string infinity = constant.real() > 0 ? "\\infty " : "-\\infty ";
    return {std::isnan(constant.real()) ? "\\mathrm{NaN}" : infinity, 2};
  }
  const std::string text = isFloat(constant.type()) ? decimalOf(constant) : std::to_string(constant.integer());
  const std::size_t exponent = text.find('e');
  if (exponent == std::string::npos) {
    const std::string digits = text.ends_with(".0") ? text.substr(0, text.size() - 2) : text;
    return {digits, widthOfLetters(digits) + (text.starts_with('-') ? 0.3 : 0)};
  }
  const std::string factor = text.starts_with("1e") ? "" : text.substr(0, exponent) + "{\\cdot}";
  return {fmt::format("{}10^{{{}}}", factor, std::stoi(text.substr(exponent + 1))), widthOfLetters(text) + 1};
}

/// Conversions that keep the value, as mathematics sees it, are not shown.
Expr withoutSilentCasts(Expr formula) {
  while (formula.op() == Op::Cast && formula.type() != Type::Bool && formula[0].type() != Type::Bool &&
         (isFloat(formula.type()) || !isFloat(formula[0].type()))) {
    formula = formula[0];
  }
  return formula;
}

/// Writes formulas as mathematics.
class LatexWriter {
public:
  /// Loads of an array are written with the name that it has here, if any.
  std::unordered_map<std::string, std::string> renamed;
  /// A sentence for each function written so far that a reader would not know.
  std::set<std::string_view> definitions;

  /// In parentheses if it would not hold together at that binding.
  Math write(Expr formula, Binding atLeast = Binding::Open) { return bound(phrase(formula), atLeast); }

  Math vector(std::span<const Expr> elements) {
    // An index is broken last of all.
    return list(elements).nested(3).within("\\langle ", "\\rangle ");
  }

  /// `0 ≤ i < n`
  Math range(const Axis &axis) {
    return Math("0 \\le ", 0.5 + signWidth) + write(axis.index) + signInMath(Op::Less) + write(axis.extent).nested();
  }

  /// `= formula`
  Math rightSide(Expr formula) {
    const Phrase value = phrase(formula);
    // `a = b < c` would read as two claims.
    return Math("= ", signWidth) + bound(value, value.binding == Binding::Open ? Binding::Open : Binding::Sum).nested();
  }

private:
  struct Phrase {
    Math math;
    Binding binding = Binding::Atom;
  };

  static Math bound(const Phrase &phrase, Binding atLeast) {
    return phrase.binding >= atLeast ? phrase.math : phrase.math.within("(", ")");
  }

  Math list(std::span<const Expr> elements) {
    Math all;
    for (const Expr &element : elements) {
      all += (&element == elements.data() ? Math() : Math(", ", 0.45) + Math::gap()) + write(element).nested();
    }
    return all;
  }

  Phrase call(const Math &function, Expr formula) {
    return {.math = function + list(formula.operands()).within("(", ")")};
  }

  Phrase phrase(Expr formula) {
    formula = withoutSilentCasts(formula);
    const Operator &info = operatorFor(formula.op());
    switch (formula.op()) {
    case Op::Constant: {
      const Math number = numberInMath(formula);
      return {.math = number, .binding = number.text().starts_with('-') ? Binding::Negation : Binding::Atom};
    }
    case Op::Variable:
      return {.math = nameInMath(formula.name())};
    case Op::Load:
      return element(formula);
    case Op::Cast:
      return call(functionInMath(castName(formula)), formula);
    case Op::Intrinsic:
      return wordsOf(formula).empty() ? specialForm(formula) : onArrays(formula);
    case Op::Reduce:
      return reduction(formula);
    case Op::Divide:
      return quotient(formula);
    case Op::Sqrt:
      return root(formula);
    case Op::Negate:
    case Op::Not:
      return {.math = Math(fmt::format("{} ", info.latex), 0.8) + write(formula[0], Binding::Array),
              .binding = info.binding};
    case Op::Select:
      definitions.insert("$\\operatorname{where}(c, a, b)$ is $a$ if $c$ holds, and otherwise $b$.");
      break;
    default:
      break;
    }
    return info.binding == Binding::Atom ? call({std::string(info.latex), widthOfLetters(info.plain) + 0.3}, formula)
                                         : infix(formula);
  }

  Phrase element(Expr read) {
    const auto found = renamed.find(read.name());
    const Math array = nameInMath(found == renamed.end() ? read.name() : found->second);
    if (read.operands().empty()) {
      return {.math = array};
    }
    return {.math = vector(read.operands()) + Math("\\,\\psi\\,", 1.03) + array, .binding = Binding::Array};
  }

  Phrase reduction(Expr formula) {
    static const std::unordered_map<Op, std::string_view> signs{{Op::Add, "\\sum"},      {Op::Multiply, "\\prod"},
                                                                {Op::Min, "\\min"},      {Op::Max, "\\max"},
                                                                {Op::And, "\\bigwedge"}, {Op::Or, "\\bigvee"}};
    const Math limits = range({.index = formula[0], .extent = formula[1]});
    if (limits.width() > widestUnbroken) {
      const Math sign = wordsInMath(fmt::format("{} red", operatorFor(formula.reducer()).plain));
      return {.math = sign + thinSpace() + each(std::array{formula[0]}, std::array{formula[1]}, formula[2]),
              .binding = Binding::Open};
    }
    // Limits have no space around their two relations.
    const double width = std::max(2.0, scriptScale * (limits.width() - 1.1)) + 0.34;
    const Binding binding = withoutSilentCasts(formula[2]).op() == Op::Reduce ? Binding::Open : Binding::Product;
    const Math term = write(formula[2], binding);
    return {.math = Math(fmt::format("{}_{{{}}} ", signs.at(formula.reducer()), limits.scriptText()), width, 2) +
                    Math::gap().nested(3) + (term.text().starts_with('-') ? term.within("(", ")") : term),
            .binding = Binding::Open};
  }

  Phrase quotient(Expr formula) {
    const Phrase above = phrase(formula[0]);
    const Phrase below = phrase(formula[1]);
    const double width = std::max(above.math.width(), below.math.width());
    if (width <= widestUnbroken && above.math.height() < 2 && below.math.height() < 2) {
      return {.math = {fmt::format("\\frac{{{}}}{{{}}}", above.math.text(), below.math.text()), width + 0.3, 2}};
    }
    return {.math = bound(above, Binding::Product).nested() + Math::gap() + Math(" \\div ", signWidth) +
                    bound(below, Binding::Array).nested(),
            .binding = Binding::Product};
  }

  Phrase root(Expr formula) {
    const Math radicand = write(formula[0]);
    if (radicand.width() > widestUnbroken) {
      return {.math = radicand.within("(", ")") + Math("^{1/2}", 1.3)};
    }
    return {.math = {"\\sqrt{" + radicand.text() + "}", radicand.width() + 1.1, radicand.height()}};
  }

  Phrase infix(Expr formula) {
    const Binding binding = operatorFor(formula.op()).binding;
    const Phrase left = phrase(formula[0]);
    const Math right = write(formula[1], tighter(binding));
    const bool continues = left.binding == binding && binding != Binding::Comparison;
    const bool isSignAfterSign = binding >= Binding::Sum && right.text().starts_with('-');
    return {.math = (continues ? left.math : bound(left, tighter(binding)).nested()) + Math::gap() +
                    signInMath(formula.op()) + (isSignAfterSign ? right.within("(", ")") : right).nested(),
            .binding = binding};
  }

  Phrase specialForm(Expr formula) {
    if (isChecked(formula)) {
      definitions.insert("$\\operatorname{checked}(c, x)$ is $x$ if $c$ holds; otherwise an index is out of range.");
      return call(functionInMath(checkedName), formula);
    }
    const bool isHalf = formula.name() == roundingName(Type::F16);
    definitions.insert(isHalf ? "$\\operatorname{f16}(x)$ is $x$ rounded to half precision."
                              : "$\\operatorname{bf16}(x)$ is $x$ rounded to bfloat16.");
    return call(functionInMath(isHalf ? "f16" : "bf16"), formula);
  }

  Math each(std::span<const Expr> indices, std::span<const Expr> extents, Expr body) {
    return Math("\\mathrm{each}\\,", 2.2) + vector(indices) + Math(" \\mathbin{\\mathrm{in}} ", 1.3) + vector(extents) +
           Math("\\colon ", 0.8) + Math::gap() + write(body).nested();
  }

  Phrase onArrays(Expr formula) {
    const std::string_view words = wordsOf(formula);
    if (words == vectorWords) {
      return {.math = vector(formula.operands())};
    }
    if (words == eachWords) {
      return {.math = each(formula[0].operands(), formula[1].operands(), formula[2]), .binding = Binding::Open};
    }
    const Expr right = formula.operands().back();
    Math math = wordsInMath(words) + thinSpace() + write(right, rightBindingOf(formula)).nested();
    if (formula.operands().size() == 2) {
      const Math gap = words == "psi" ? Math::gap().nested(4) : Math::gap();
      math = write(formula[0], Binding::Atom).nested() + gap + thinSpace() + math;
    }
    return {.math = math, .binding = bindingOfWords(words)};
  }
};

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
    for (const auto &[right, reason] :
         visibleRewritings(chain, [&](Expr formula) { return writer.rightSide(formula); })) {
      rows.push_back({.left = rows.empty() ? writer.write(elementOf(chain)) : Math(), .right = right, .tag = reason});
      reasons.insert(reason);
    }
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
    const Math gap =
        &axis == stage.axes.data() ? Math::gap() + Math("\\quad ", 1) : Math::gap().nested(2) + Math("\\; ", 0.3);
    right += Math(",", 0.45) + gap + writer.range(axis).nested(2);
  }
  return {.left = writer.write(elementOf(stage)), .right = right};
}

std::string latexKernel(const Derivation &derivation) {
  const Kernel &kernel = derivation.kernel;
  LatexWriter writer;
  std::string text = latexSignature(kernel.signature, writer);
  text += latexSteps(derivation, writer);
  writer.renamed = resultNames(kernel);
  auto rows = mapped(kernel.stages, [&](const Stage &stage) { return latexStage(stage, writer); });
  for (const Output &output : kernel.outputs) {
    if (!writer.renamed.contains(output.stage)) {
      rows.push_back({.left = writer.write(namedVariable(output.parameter)),
                      .right = Math("\\leftarrow ", 1.6) + writer.write(namedVariable(output.stage))});
    }
  }
  text += "The normal form is\n" + alignedDisplay(rows);
  for (std::string_view opening = "Here "; const std::string_view definition : writer.definitions) {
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
