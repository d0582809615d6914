#include "compiler/dnf/print/notations.h"

#include <fmt/core.h>

#include <cctype>
#include <cstdlib>

namespace moa::dnf {
namespace {

struct Sign {
  std::string_view plain;
  std::string_view unicode;
  std::string_view latex;
};

constexpr auto arraySigns = std::to_array<Sign>({
    {"⟨", "⟨", "\\langle"},
    {"⟩", "⟩", "\\rangle"},
    {"iota", "ι", "\\iota"},
    {"rho", "ρ", "\\rho"},
    {"tau", "τ", "\\tau"},
    {"gamma", "γ", "\\gamma"},
    {"take", "↑", "\\uparrow"},
    {"drop", "↓", "\\downarrow"},
    {"rev", "φ", "\\phi"},
    {"rot", "θ", "\\theta"},
    {"tran", "⍉", "\\mathrm{tran}"},
    {"outer", "∘", "\\circ"},
    {"red", "red", "\\mathrm{red}"},
    {"#", "#", "\\#"},
});

bool isWordCharacter(char character) { return std::isalnum(static_cast<unsigned char>(character)) != 0; }

std::optional<Sign> signFor(std::string_view plain) {
  if (const auto found = std::ranges::find(arraySigns, plain, &Sign::plain); found != arraySigns.end()) {
    return *found;
  }
  const auto found = std::ranges::find(operatorTable, plain, &Operator::plain);
  return found == operatorTable.end() ? std::nullopt : std::optional(Sign{plain, found->unicode, found->latex});
}

} // namespace

std::string inUnicode(const std::string &word) {
  const auto sign = signFor(word);
  return sign ? std::string(sign->unicode) : word;
}

std::string latexWord(const std::string &word) {
  if (const auto sign = signFor(word)) {
    return fmt::format("{{{}}}", sign->latex);
  }
  const bool isText = word.size() > 1 && std::isalpha(static_cast<unsigned char>(word[0])) != 0;
  return isText ? "\\mathrm{" + word + "}" : "{" + word + "}";
}

std::string spelledWords(std::string_view words, const std::function<std::string(const std::string &)> &spell,
                         std::string_view space) {
  std::string text;
  for (std::size_t begin = 0; begin < words.size();) {
    const std::size_t end = std::min(words.find(' ', begin), words.size());
    const bool runsOn = begin > 0 && isWordCharacter(words[begin - 2]) && isWordCharacter(words[begin]) &&
                        static_cast<unsigned char>(text.back()) < 0x80;
    text += std::string(runsOn ? space : "") + spell(std::string(words.substr(begin, end - begin)));
    begin = end + 1;
  }
  return text;
}

Binding bindingOfWords(std::string_view words) { return words == "psi" ? Binding::Array : Binding::Open; }

Binding rightBindingOf(Expr operation) {
  const Expr right = operation.operands().back();
  const bool areBothPrefixes =
      operation.operands().size() == 1 && right.operands().size() == 1 && !wordsOf(right).empty();
  return areBothPrefixes ? Binding::Open : Binding::Atom;
}

std::string decimalOf(Expr constant) {
  const double value = constant.real();
  std::string text = fmt::format("{}", value);
  if (constant.type() == Type::F32) {
    const std::string brief = fmt::format("{}", static_cast<float>(value));
    text = static_cast<float>(std::strtod(brief.c_str(), nullptr)) == value ? brief : text;
  }
  return text.find_first_of(".e") == std::string::npos ? text + ".0" : text;
}

std::string respelled(std::string_view text, const std::function<std::string(const std::string &)> &spell) {
  std::string result;
  for (std::size_t begin = 0; begin < text.size();) {
    std::size_t end = begin + 1;
    while (isWordCharacter(text[begin]) && end < text.size() && isWordCharacter(text[end])) {
      ++end;
    }
    std::string token(text.substr(begin, end - begin));
    if (token == ">" || (token == "<" && text.substr(end, 1) != " ")) {
      token = token == "<" ? "⟨" : "⟩";
    }
    result += spell(token);
    begin = end;
  }
  return result;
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

Expr elementOf(const Stage &stage) { return load(stage.name, stage.body.type(), indicesOf(stage.axes)); }

Expr elementOf(const Chain &chain) {
  return load(chain.name, chain.rewritings.front().formula.type(), indicesOf(chain.axes));
}

std::string print(const std::vector<Derivation> &derivations, Notation notation) {
  if (notation == Notation::Latex) {
    return printLatex(derivations);
  }
  return notation == Notation::Json ? printJson(derivations) : printSpec(derivations, notation == Notation::Unicode);
}

} // namespace moa::dnf
