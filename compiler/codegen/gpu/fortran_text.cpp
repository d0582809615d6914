#include "compiler/codegen/gpu/fortran_text.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

namespace moa::codegen {
namespace {

/// The standard allows 63 characters. The rest is room for a number.
constexpr std::size_t longestFortranStem = 52;
/// The standard allows 132 columns.
constexpr std::size_t fortranColumns = 120;
constexpr int deepestFortranIndent = 20;

/// Fortran reserves no word, but a declared name hides the intrinsic or the kind of that name.
bool isNeededByGeneratedCode(const std::string &name) {
  // clang-format off
  static const std::set<std::string> needed = {
      "abs", "aint", "cos", "erf", "exp", "huge", "iand", "ibits", "ibset", "int", "ior", "log", "logical", "max",
      "merge", "min", "mod", "modulo", "not", "real", "shiftl", "shiftr", "sin", "sqrt", "tanh", "transfer",
      "i8", "i16", "i32", "i64", "f32", "f64", "malloc", "free", "iso_c_binding", "iso_fortran_env", "c_associated", "c_bool", "c_double",
      "c_f_pointer", "c_float", "c_int", "c_int8_t", "c_int16_t", "c_int32_t", "c_int64_t", "c_intptr_t", "c_ptr",
      "c_size_t"};
  // clang-format on
  return needed.contains(name);
}

} // namespace

std::string lowerCase(std::string name) {
  std::ranges::transform(name, name.begin(), [](unsigned char letter) { return std::tolower(letter); });
  return name;
}

std::string FortranNames::claim(std::string_view wanted) {
  std::string stem;
  for (const unsigned char letter : wanted) {
    const bool isKept = letter < 0x80 && std::isalnum(letter) != 0;
    if (isKept || letter == '_' || !stem.ends_with('_')) {
      stem += isKept ? static_cast<char>(letter) : '_';
    }
  }
  if (stem.empty() || std::isalpha(static_cast<unsigned char>(stem.front())) == 0 ||
      lowerCase(stem).starts_with("moa_")) {
    stem.insert(0, "v");
  }
  stem.resize(std::min(stem.size(), longestFortranStem));
  std::string name = stem;
  for (std::size_t copy = 2; isNeededByGeneratedCode(lowerCase(name)) || !taken_.insert(lowerCase(name)).second;
       copy = std::max(copy + 1, copy > 8 ? taken_.size() : 0)) {
    name = fmt::format("{}_{}", stem, copy);
  }
  return name;
}

void FortranLines::folded(std::string_view text, std::string_view start, std::string_view restart,
                          std::string_view mark) {
  const std::string indent(static_cast<std::size_t>(2 * std::min(depth_, deepestFortranIndent)), ' ');
  std::string line = indent + std::string(start);
  while (line.size() + text.size() > fortranColumns) {
    const std::size_t room = fortranColumns - line.size() - mark.size();
    std::size_t cut = text.find_last_of(' ', room);
    if (cut == std::string_view::npos || cut == 0) {
      cut = std::min(text.find_last_of('(', room), room - 1) + 1;
    }
    // A line that goes on after an ampersand may be cut anywhere, even inside a token.
    const bool isAtSpace = text[cut] == ' ';
    text_ += fmt::format("{}{}{}{}\n", line, text.substr(0, cut), isAtSpace && !mark.empty() ? " " : "", mark);
    text.remove_prefix(cut + (isAtSpace ? 1 : 0));
    line = indent + std::string(restart) + (isAtSpace ? " " : "");
  }
  text_ += line + std::string(text) + "\n";
}

void FortranLines::statement(std::string_view text) { folded(text, "", "  &", "&"); }

void FortranLines::directive(std::string_view text) { folded(text, "!$acc ", "!$acc&", "&"); }

void FortranLines::comment(std::string_view text) {
  std::string plain(text);
  std::ranges::replace_if(
      plain, [](unsigned char letter) { return letter < ' ' || letter > '~' || letter == '\\'; }, '?');
  folded(plain, "! ", "!  ", "");
}

void FortranLines::open(std::string_view text) {
  statement(text);
  ++depth_;
}

void FortranLines::between(std::string_view text) {
  close(text);
  ++depth_;
}

void FortranLines::close(std::string_view text) {
  --depth_;
  statement(text);
}

std::string commaSeparated(const std::vector<std::string> &items) { return fmt::format("{}", fmt::join(items, ", ")); }

} // namespace moa::codegen
