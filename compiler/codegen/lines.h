#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace moa::codegen {

enum class Language : std::uint8_t { C, Fortran };

/// Indented source, in which whatever is too long for a line goes on in the next.
class Lines {
public:
  explicit Lines(Language language = Language::C, int depth = 0) : language_(language), depth_(depth) {}

  void line(std::string_view text);
  /// What follows `#pragma`, or `!$`.
  void directive(std::string_view text);
  /// Any text will do.
  void comment(std::string_view text);
  /// Starts a block. C gets its brace.
  void open(std::string_view head);
  /// For `else` and `contains`.
  void between(std::string_view text);
  void close(std::string_view text = "}");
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
  struct Form;
  void fold(std::string_view text, const Form &inC, const Form &inFortran);

  Language language_;
  int depth_;
  std::string text_;
};

std::string commaSeparated(const std::vector<std::string> &items);

} // namespace moa::codegen
