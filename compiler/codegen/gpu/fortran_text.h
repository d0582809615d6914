#pragma once

#include <set>
#include <string>
#include <string_view>
#include <vector>

/// The lexical rules of free-form Fortran.
namespace moa::codegen {

std::string lowerCase(std::string name);

/// The names of one scope: ASCII, short, distinct without regard to case, and clear of all that generated code calls.
class FortranNames {
public:
  /// `wanted`, or a name near it.
  std::string claim(std::string_view wanted);

private:
  std::set<std::string> taken_;
};

/// Indented source whose long lines are continued.
class FortranLines {
public:
  explicit FortranLines(int depth = 0) : depth_(depth) {}

  void statement(std::string_view text);
  void directive(std::string_view text);
  /// Any text will do.
  void comment(std::string_view text);
  void open(std::string_view text);
  /// For `else` and `contains`.
  void between(std::string_view text);
  void close(std::string_view text);
  void append(std::string_view lines) { text_ += lines; }

  [[nodiscard]] int depth() const { return depth_; }
  [[nodiscard]] const std::string &text() const { return text_; }

private:
  void folded(std::string_view text, std::string_view start, std::string_view restart, std::string_view mark);

  int depth_;
  std::string text_;
};

std::string commaSeparated(const std::vector<std::string> &items);

} // namespace moa::codegen
