#pragma once

#include <string>
#include <string_view>

namespace moa::onf {

/// `text` in printable ASCII, for languages that may not take anything else: a Greek letter becomes its name, a
/// subscript its digit, and any other character `u` and its number in hexadecimal.
std::string asciiSpelling(std::string_view text);

} // namespace moa::onf
