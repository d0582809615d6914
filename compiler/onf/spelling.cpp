#include "compiler/onf/spelling.h"

#include <fmt/core.h>

#include <array>
#include <bit>

namespace moa::onf {
namespace {

constexpr std::array<std::string_view, 25> greekLetterNames{
    "alpha", "beta",    "gamma", "delta", "epsilon", "zeta",  "eta", "theta",   "iota", "kappa", "lambda", "mu",   "nu",
    "xi",    "omicron", "pi",    "rho",   "sigma",   "sigma", "tau", "upsilon", "phi",  "chi",   "psi",    "omega"};

/// Takes one character off the front of `text`. A stray byte stands for itself.
char32_t takeCharacter(std::string_view &text) {
  const auto lead = static_cast<unsigned char>(text.front());
  text.remove_prefix(1);
  const int length = std::countl_one(lead);
  if (length < 2 || length > 4) {
    return lead;
  }
  char32_t character = lead & (0x7FU >> length);
  for (int taken = 1; taken < length && !text.empty() && (text.front() & 0xC0) == 0x80; ++taken) {
    character = (character << 6U) | (static_cast<unsigned char>(text.front()) & 0x3FU);
    text.remove_prefix(1);
  }
  return character;
}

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
    spelling += spellCharacter(takeCharacter(text));
  }
  return spelling;
}

} // namespace moa::onf
