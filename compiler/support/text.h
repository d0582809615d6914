#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace moa {

struct Character {
  char32_t code = 0;
  /// Bytes that it takes. 0 at the end of the text, or where it is not valid UTF-8.
  std::size_t length = 0;
};

Character firstCharacter(std::string_view text);
void appendUtf8(std::string &text, char32_t code);
std::u32string charactersOf(std::string_view text);

/// The cells that a terminal gives it: 0, 1 or 2.
int displayWidth(char32_t code);
/// With U+FFFD in place of invalid bytes and of characters that would steer a terminal.
std::string printable(std::string_view text);

/// The candidate that `name` is most likely a slip for, if any is near enough. The first wins a tie.
std::optional<std::string> nearestName(std::string_view name, const std::vector<std::string> &candidates);

/// Several times quicker than a format, for the printers' inner loops.
template <typename... Parts> std::string concat(const Parts &...parts) {
  std::string text;
  text.reserve((std::string_view(parts).size() + ...));
  (text.append(parts), ...);
  return text;
}

/// `1 axis`, `2 axes`
std::string counted(std::size_t count, std::string_view one, std::string_view many);

} // namespace moa
