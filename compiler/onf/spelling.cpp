#include "compiler/onf/spelling.h"

#include "compiler/support/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace moa::onf {
namespace {

constexpr std::array<std::string_view, 25> greekLetterNames{
    "alpha", "beta",    "gamma", "delta", "epsilon", "zeta",  "eta", "theta",   "iota", "kappa", "lambda", "mu",   "nu",
    "xi",    "omicron", "pi",    "rho",   "sigma",   "sigma", "tau", "upsilon", "phi",  "chi",   "psi",    "omega"};

std::string spellCharacter(char32_t character) {
  if (character >= U' ' && character <= U'~') {
    return {static_cast<char>(character)};
  }
  if (character >= U'α' && character <= U'ω') {
    return std::string(greekLetterNames.at(character - U'α'));
  }
  if (character >= U'Α' && character <= U'Ω') {
    std::string name(greekLetterNames.at(character - U'Α'));
    name.front() = static_cast<char>(name.front() - 'a' + 'A');
    return name;
  }
  if (character >= U'₀' && character <= U'₉') {
    return {static_cast<char>('0' + (character - U'₀'))};
  }
  return fmt::format("u{:04X}", static_cast<unsigned>(character));
}

} // namespace

std::string asciiSpelling(std::string_view text) {
  std::string spelling;
  while (!text.empty()) {
    // A stray byte stands for itself.
    const Character next = firstCharacter(text);
    spelling += spellCharacter(next.length > 0 ? next.code : static_cast<unsigned char>(text.front()));
    text.remove_prefix(std::max<std::size_t>(next.length, 1));
  }
  return spelling;
}

} // namespace moa::onf
