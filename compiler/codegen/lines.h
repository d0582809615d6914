#pragma once

#include "compiler/codegen/c_names.h"
#include "compiler/support/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdint>
#include <fmt/format.h>
#include <utility>

namespace moa::codegen {

enum class Language : std::uint8_t { C, Fortran };

/// Fortran allows 132.
inline constexpr std::size_t columns = 120;
inline constexpr int deepestIndent = 20;

/// The length of a first line of `text`, which ends before a space or after an opening bracket. The best is late,
/// inside few brackets, and after a loose operator. It is longer than `room` only if the first word is.
inline std::size_t bestCut(std::string_view text, std::size_t room) {
  constexpr std::string_view loosestFirst = ";,?:|&=<>+-";
  std::pair<std::ptrdiff_t, std::size_t> best{PTRDIFF_MAX, text.size()};
  std::ptrdiff_t depth = 0;
  for (std::size_t cut = 1; cut < text.size() && (cut <= room || best.second == text.size()); ++cut) {
    const char last = text[cut - 1];
    const bool opens = last == '(' || last == '[' || last == '{';
    depth += opens ? 1 : last == ')' || last == ']' || last == '}' ? -1 : 0;
    if (opens || text[cut] == ' ') {
      const std::ptrdiff_t tightness = (std::ranges::find(loosestFirst, last) - loosestFirst.begin()) / 2;
      const std::ptrdiff_t cost = cut < room / 2 ? PTRDIFF_MAX : (depth * std::ssize(loosestFirst)) + tightness;
      best = cost <= best.first ? std::pair(cost, cut) : best;
    }
  }
  return best.second;
}

inline std::string commaSeparated(const std::vector<std::string> &items) {
  return fmt::format("{}", fmt::join(items, ", "));
}

/// Indented source, in which whatever is too long for a line goes on in the next.
class Lines {
public:
  explicit Lines(Language language = Language::C, int depth = 0) : language_(language), depth_(depth) {}

  void line(std::string_view text) { fold(text, {"", "    ", "", "", false}, {"", "  &", "", "&"}); }

  /// What follows `#pragma`, or `!$`.
  void directive(std::string_view text) {
    fold(text, {"#pragma ", "    ", "", "\\", false}, {"!$", "!$acc&", "", "&"});
  }

  /// Any text will do.
  void comment(std::string_view text) {
    // Nothing may end the comment, or start a trigraph or a joined line.
    std::string plain;
    for (const char character : asciiSpelling(text)) {
      const std::string pair{plain.empty() ? ' ' : plain.back(), character};
      plain += pair == "*/" || pair == "/*" || pair == "??" ? " " : "";
      plain += character == '\\' ? "u005C" : pair.substr(1);
    }
    fold(plain, {"/* ", "   ", " */", ""}, {"! ", "!   ", "", ""});
  }

  /// Starts a block. C gets its brace.
  void open(std::string_view head) {
    line(concat(head, language_ == Language::Fortran ? "" : head.empty() ? "{" : " {"));
    ++depth_;
  }

  /// For `else` and `contains`.
  void between(std::string_view text) {
    --depth_;
    open(text);
  }

  void close(std::string_view text = "}") {
    --depth_;
    line(text);
  }

  void append(std::string_view lines) { text_ += lines; }

  template <typename First, typename... Rest>
  void line(fmt::format_string<const First &, const Rest &...> format, const First &first, const Rest &...rest) {
    line(fmt::format(format, first, rest...));
  }
  template <typename First, typename... Rest>
  void open(fmt::format_string<const First &, const Rest &...> format, const First &first, const Rest &...rest) {
    open(fmt::format(format, first, rest...));
  }

  /// No lines yet, at the same depth or further in.
  [[nodiscard]] Lines blank(int further = 0) const { return Lines(language_, depth_ + further); }
  [[nodiscard]] const std::string &text() const { return text_; }

private:
  /// How the first line starts and the later ones, and how the last ends and the earlier ones.
  struct Form {
    std::string_view start, restart, end, pause;
    bool mayCutWords = true;
  };

  void fold(std::string_view text, const Form &inC, const Form &inFortran) {
    const Form &form = language_ == Language::C ? inC : inFortran;
    const auto indent = 2 * static_cast<std::size_t>(std::min(depth_, deepestIndent));
    text_.append(text.empty() ? 0 : indent, ' ') += form.start;
    for (std::size_t used = indent + form.start.size(); used + text.size() + form.end.size() > columns;) {
      const std::size_t room = columns - used - std::max(form.pause.size() + 1, form.end.size() + 1);
      const std::size_t cut = std::min(bestCut(text, room), form.mayCutWords ? room : text.size());
      if (cut == text.size()) {
        break;
      }
      const bool isAtSpace = text[cut] == ' ';
      text_.append(text.substr(0, cut)).append(isAtSpace && !form.pause.empty() ? " " : "").append(form.pause) += '\n';
      text_.append(indent, ' ') += form.restart;
      text.remove_prefix(cut + (isAtSpace && form.restart.ends_with(' ') ? 1 : 0));
      used = indent + form.restart.size();
    }
    text_.append(text).append(form.end) += '\n';
  }

  Language language_;
  int depth_;
  std::string text_;
};

} // namespace moa::codegen
