#include "compiler/dnf/print/latex_name.h"

#include "compiler/support/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstdint>

namespace moa::dnf {
namespace {

constexpr std::u32string_view namedLetters = U"αβγδεϵζηθϑικλμµνξπϖρϱσςτυφϕχψωΓΔΘΛΞΠΣΥΦΨΩℓℏ∂∇";
// clang-format off
constexpr auto letterCommands = std::to_array<std::string_view>({
    "alpha", "beta", "gamma", "delta", "varepsilon", "epsilon", "zeta", "eta", "theta", "vartheta", "iota", "kappa",
    "lambda", "mu", "mu", "nu", "xi", "pi", "varpi", "rho", "varrho", "sigma", "varsigma", "tau", "upsilon", "varphi",
    "phi", "chi", "psi", "omega", "Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi",
    "Omega", "ell", "hbar", "partial", "nabla"});
// clang-format on
static_assert(namedLetters.size() == letterCommands.size());

/// Letters that are the Latin ones at the same places in `bases`, set by `command`.
struct LetterFamily {
  std::string_view command;
  std::u32string_view letters;
  std::string_view bases;
  /// The combining character that does the same to any letter.
  char32_t mark = 0;
};

constexpr auto letterFamilies = std::to_array<LetterFamily>({
    {"\\mathrm", U"ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo"},
    {"\\grave", U"ÀÈÌÒÙàèìòù", "AEIOUaeiou", 0x300},
    {"\\acute", U"ÁÉÍÓÚÝĆŃŚŹáéíóúýćńśź", "AEIOUYCNSZaeiouycnsz", 0x301},
    {"\\hat", U"ÂÊÎÔÛĈĜĤŜŴŶẐâêîôûĉĝĥŝŵŷẑ", "AEIOUCGHSWYZaeioucghswyz", 0x302},
    {"\\tilde", U"ÃẼĨÑÕŨṼỸãẽĩñõũṽỹ", "AEINOUVYaeinouvy", 0x303},
    {"\\bar", U"ĀĒĪŌŪȲāēīōūȳ", "AEIOUYaeiouy", 0x304},
    {"\\breve", U"ĂĞăğ", "AGag", 0x306},
    {"\\dot", U"ĖẊẎŻėẋẏż", "EXYZexyz", 0x307},
    {"\\ddot", U"ÄËÏÖÜäëïöüẍÿ", "AEIOUaeiouxy", 0x308},
    {"\\mathring", U"ÅŮåů", "AUau", 0x30A},
    {"\\check", U"ČĚŇŘŠŽčěňřšž", "CENRSZcenrsz", 0x30C},
    {"_", U"₀₁₂₃₄₅₆₇₈₉ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ", "0123456789aehijklmnoprstuvx"},
    {"^", U"⁰¹²³⁴⁵⁶⁷⁸⁹ⁱⁿᵀ", "0123456789inT"},
});
static_assert(std::ranges::all_of(letterFamilies, [](const LetterFamily &family) {
  return family.letters.size() == family.bases.size();
}));

constexpr std::u32string_view textLetters = U"ßæÆœŒøØłŁçÇşŞı";
constexpr auto textCommands = std::to_array<std::string_view>(
    {"ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L", "c c", "c C", "c s", "c S", "i"});
static_assert(textLetters.size() == textCommands.size());

std::string latexLetter(char32_t code) {
  if (code < 128) {
    return code == U'_' ? "\\_" : std::string(1, static_cast<char>(code));
  }
  if (code == U'′') {
    return "^{\\prime}";
  }
  if (const std::size_t place = namedLetters.find(code); place != std::u32string_view::npos) {
    return fmt::format("{{\\{}}}", letterCommands[place]);
  }
  if (const std::size_t place = textLetters.find(code); place != std::u32string_view::npos) {
    return fmt::format("\\textit{{\\{}}}", textCommands[place]);
  }
  for (const LetterFamily &family : letterFamilies) {
    if (const std::size_t place = family.letters.find(code); place != std::u32string_view::npos) {
      return fmt::format("{}{{{}}}", family.command, family.bases[place]);
    }
  }
  return fmt::format("{{\\scriptstyle\\mathtt{{U{:04X}}}}}", static_cast<std::uint32_t>(code));
}

bool isScript(std::string_view letter) { return letter.starts_with('_') || letter.starts_with('^'); }

} // namespace

std::string latexLetters(std::string_view name) {
  std::vector<std::string> letters;
  for (const char32_t code : charactersOf(name)) {
    const auto accent = std::ranges::find(letterFamilies, code, &LetterFamily::mark);
    if (accent != letterFamilies.end() && !letters.empty()) {
      letters.back() = fmt::format("{}{{{}}}", accent->command, letters.back());
    } else {
      letters.push_back(latexLetter(code));
    }
  }
  std::string text;
  for (std::size_t place = 0; place < letters.size(); ++place) {
    // TeX refuses a second subscript on one letter.
    const bool needsBase = isScript(letters[place]) && (place == 0 || isScript(letters[place - 1]));
    text += (needsBase ? "{}" : "") + letters[place];
  }
  return std::ssize(letters) - std::ranges::count_if(letters, isScript) == 1 ? text : "\\mathit{" + text + "}";
}

std::string latexName(std::string_view name) {
  const std::size_t split = name.find('_', 1);
  if (split == std::string_view::npos || name.ends_with('_')) {
    return latexLetters(name);
  }
  std::string subscript(name.substr(split + 1));
  std::ranges::replace(subscript, '_', ',');
  return fmt::format("{{{}}}_{{{}}}", latexLetters(name.substr(0, split)), latexLetters(subscript));
}

} // namespace moa::dnf
