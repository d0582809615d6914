#pragma once

#include "runtime/conversion.h"
#include "runtime/error.h"
#include "runtime/format.h"
#include "runtime/io/literal.h"

#include <functional>
#include <string>
#include <string_view>

namespace moa::runtime {

inline Array literal(std::string_view text) { return parseLiteral(text); }
inline Array literal(ElementType type, std::string_view text) { return cast(type, parseLiteral(text)); }

/// The array on one line.
inline std::string text(const Array &array) {
  std::string line;
  for (const char c : formatArray(array)) {
    line += c == ' ' || c == '\n' ? "" : std::string(1, c);
  }
  return line;
}

/// A digit for the faults of each element.
inline std::string faultsText(const Array &array) {
  std::string digits;
  for (std::int64_t offset = 0; offset < array.count(); ++offset) {
    digits += std::to_string(array.faults(offset));
  }
  return digits;
}

/// Whether `action` raises a DataError whose message has `part` in it.
inline bool failsWith(std::string_view part, const std::function<void()> &action) {
  try {
    action();
  } catch (const DataError &error) {
    return std::string_view(error.what()).find(part) != std::string_view::npos;
  }
  return false;
}

} // namespace moa::runtime
