#pragma once

#include <string>
#include <string_view>

namespace moa::dnf {

/// A name for math mode, letter by letter. One that pdflatex has no glyph for is written as its code point.
std::string latexLetters(std::string_view name);

/// The same, but `e_sum` is e with a subscript.
std::string latexName(std::string_view name);

} // namespace moa::dnf
