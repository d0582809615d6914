#include "compiler/codegen/c_writer.h"

#include <fmt/core.h>

#include <algorithm>

namespace moa::codegen {
namespace {

constexpr std::size_t indentStep = 2;
constexpr std::size_t lineWidth = 116;
constexpr std::size_t deepestHangingIndent = 48;

} // namespace

void CodeWriter::line(std::string_view text) { text_.append(text.empty() ? 0 : indent_, ' ').append(text) += '\n'; }

void CodeWriter::directive(std::string_view text) { text_.append(text) += '\n'; }

void CodeWriter::open(std::string_view head) {
  line(fmt::format("{}{}{{", head, head.empty() ? "" : " "));
  indent_ += indentStep;
}

void CodeWriter::reopen(std::string_view middle) {
  indent_ -= indentStep;
  open(fmt::format("}} {}", middle));
}

void CodeWriter::close() {
  indent_ -= indentStep;
  line("}");
}

std::string CodeWriter::list(std::string_view head, const std::vector<std::string> &items) const {
  std::string text = fmt::format("{}(", head);
  std::size_t column = indent_ + text.size();
  const std::size_t hanging = column <= deepestHangingIndent ? column : indent_ + (2 * indentStep);
  for (const std::string &item : items) {
    if (&item != &items.front()) {
      const bool fits = column + item.size() + 2 <= lineWidth;
      text += fits ? ", " : ",\n" + std::string(hanging, ' ');
      column = fits ? column + 2 : hanging;
    }
    text += item;
    column += item.size();
  }
  return text + ")";
}

} // namespace moa::codegen
