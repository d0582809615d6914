#include "compiler/support/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <span>
#include <utility>

namespace moa {
namespace {

constexpr char32_t replacementCharacter = 0xFFFD;

using CodeRange = std::pair<char32_t, char32_t>;

bool inRanges(char32_t code, std::span<const CodeRange> ranges) {
  return std::ranges::any_of(ranges, [&](CodeRange range) { return range.first <= code && code <= range.second; });
}

char32_t lowerAscii(char32_t code) { return code >= 'A' && code <= 'Z' ? code - 'A' + 'a' : code; }

/// In halves: a change of case costs 1; any other insertion, deletion, change or swap of neighbours costs 2.
std::size_t editCost(const std::u32string &from, const std::u32string &to) {
  std::vector<std::vector<std::size_t>> cost(from.size() + 1, std::vector<std::size_t>(to.size() + 1));
  for (std::size_t i = 0; i <= from.size(); ++i) {
    for (std::size_t j = 0; j <= to.size(); ++j) {
      if (i == 0 || j == 0) {
        cost[i][j] = 2 * (i + j);
        continue;
      }
      const std::size_t change = static_cast<std::size_t>(from[i - 1] != to[j - 1]) +
                                 static_cast<std::size_t>(lowerAscii(from[i - 1]) != lowerAscii(to[j - 1]));
      cost[i][j] = std::min({cost[i - 1][j] + 2, cost[i][j - 1] + 2, cost[i - 1][j - 1] + change});
      if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1]) {
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 2);
      }
    }
  }
  return cost.back().back();
}

} // namespace

Character firstCharacter(std::string_view text) {
  if (text.empty()) {
    return {};
  }
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) {
    return {.code = lead, .length = 1};
  }
  const std::size_t length = 2 + static_cast<std::size_t>(lead >= 0xE0) + static_cast<std::size_t>(lead >= 0xF0);
  if (lead < 0xC2 || lead > 0xF4 || text.size() < length) {
    return {};
  }
  char32_t code = lead & (0x7FU >> length);
  for (const char byte : text.substr(1, length - 1)) {
    const auto bits = static_cast<unsigned char>(byte);
    if ((bits & 0xC0U) != 0x80) {
      return {};
    }
    code = (code << 6U) | (bits & 0x3FU);
  }
  constexpr std::array<char32_t, 5> smallest{0, 0, 0x80, 0x800, 0x10000};
  if (code < smallest[length] || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) {
    return {};
  }
  return {.code = code, .length = length};
}

void appendUtf8(std::string &text, char32_t code) {
  if (code < 0x80) {
    text += static_cast<char>(code);
    return;
  }
  unsigned following = 1 + static_cast<unsigned>(code >= 0x800) + static_cast<unsigned>(code >= 0x10000);
  text += static_cast<char>((0xFF80U >> following) | (code >> (6 * following)));
  while (following-- > 0) {
    text += static_cast<char>(0x80U | ((code >> (6 * following)) & 0x3FU));
  }
}

std::u32string charactersOf(std::string_view text) {
  std::u32string codes;
  while (!text.empty()) {
    const Character next = firstCharacter(text);
    codes += next.length == 0 ? replacementCharacter : next.code;
    text.remove_prefix(std::max<std::size_t>(next.length, 1));
  }
  return codes;
}

int displayWidth(char32_t code) {
  static constexpr auto invisible = std::to_array<CodeRange>({{0x0300, 0x036F},
                                                              {0x0483, 0x0489},
                                                              {0x0591, 0x05BD},
                                                              {0x064B, 0x065F},
                                                              {0x0941, 0x0948},
                                                              {0x094D, 0x094D},
                                                              {0x1AB0, 0x1AFF},
                                                              {0x1DC0, 0x1DFF},
                                                              {0x200B, 0x200F},
                                                              {0x2060, 0x2064},
                                                              {0x20D0, 0x20FF},
                                                              {0x3099, 0x309A},
                                                              {0xFE00, 0xFE0F},
                                                              {0xFE20, 0xFE2F},
                                                              {0xFEFF, 0xFEFF}});
  static constexpr auto wide = std::to_array<CodeRange>({{0x1100, 0x115F},
                                                         {0x2329, 0x232A},
                                                         {0x2E80, 0x303E},
                                                         {0x3041, 0xA4CF},
                                                         {0xAC00, 0xD7A3},
                                                         {0xF900, 0xFAFF},
                                                         {0xFE30, 0xFE6F},
                                                         {0xFF01, 0xFF60},
                                                         {0xFFE0, 0xFFE6},
                                                         {0x1F300, 0x1FAFF},
                                                         {0x20000, 0x3FFFD}});
  if (inRanges(code, invisible)) {
    return 0;
  }
  return inRanges(code, wide) ? 2 : 1;
}

std::string printable(std::string_view text) {
  static constexpr auto steering =
      std::to_array<CodeRange>({{0x00, 0x08}, {0x0B, 0x1F}, {0x7F, 0x9F}, {0x202A, 0x202E}, {0x2066, 0x2069}});
  std::string result;
  for (const char32_t code : charactersOf(text)) {
    appendUtf8(result, inRanges(code, steering) ? replacementCharacter : code);
  }
  return result;
}

std::optional<std::string> nearestName(std::string_view name, const std::vector<std::string> &candidates) {
  constexpr std::size_t longestCompared = 100;
  const std::u32string wanted = charactersOf(name);
  // One slip in three characters. A name of one character can only be in the wrong case.
  std::size_t allowed = wanted.size() == 1 ? 1 : 2 * ((wanted.size() + 1) / 3);
  std::optional<std::string> nearest;
  for (const std::string &candidate : candidates) {
    if (candidate == name || std::max(candidate.size(), name.size()) > longestCompared) {
      continue;
    }
    if (const std::size_t cost = editCost(wanted, charactersOf(candidate)); cost > 0 && cost <= allowed) {
      nearest = candidate;
      allowed = cost - 1;
    }
  }
  return nearest;
}

std::string counted(std::size_t count, std::string_view one, std::string_view many) {
  return fmt::format("{} {}", count, count == 1 ? one : many);
}

} // namespace moa
