#pragma once

#include "runtime/array.h"

#include <cstdint>
#include <string>

namespace moa::runtime {

/// The shortest text that reads back as the same element.
std::string formatElement(const Array &array, std::int64_t offset);

/// A literal that parseLiteral reads back: `2.5`, `<1, 2>`, or nested brackets with a row to a line. Lines after the
/// first are indented by `margin`.
std::string formatArray(const Array &array, std::size_t margin = 0);

} // namespace moa::runtime
