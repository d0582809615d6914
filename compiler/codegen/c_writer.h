#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace moa::codegen {

/// Lines of C, indented by their braces.
class CodeWriter {
public:
  void line(std::string_view text);
  /// A line for the preprocessor, which is not indented.
  void directive(std::string_view text);
  /// `head {`, or the brace alone.
  void open(std::string_view head = {});
  /// `} middle {`.
  void reopen(std::string_view middle);
  void close();
  /// `head(items)`, broken into lines that fit, to be passed to `line` or `open` next.
  [[nodiscard]] std::string list(std::string_view head, const std::vector<std::string> &items) const;

  [[nodiscard]] const std::string &text() const { return text_; }

private:
  std::string text_;
  std::size_t indent_ = 0;
};

} // namespace moa::codegen
