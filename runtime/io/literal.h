#pragma once

#include "runtime/array.h"

#include <string_view>

namespace moa::runtime {

/// Whether `text` is meant as a literal, well formed or not, and so not as a file's name.
bool looksLikeLiteral(std::string_view text);

/// Reads `0.5`, `-inf`, `true`, `<1, 0>`, `<1 0>`, `[[1, 0], [0, 1]]` or `<0, 4> reshape <>`. The result is Bool, I64
/// or F64: the first that holds every element.
Array parseLiteral(std::string_view text);

} // namespace moa::runtime
