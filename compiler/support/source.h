#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace moa {

/// Both count from 1. The column counts characters, so a tab or a `ψ` is one.
struct Position {
  std::size_t line = 1;
  std::size_t column = 1;
};

/// The text of a spec as UTF-8, with `\n` for every line ending.
class SourceFile {
public:
  /// `bytes` may be UTF-8 or UTF-16, with or without a byte order mark. Stray bytes are taken as Latin-1.
  SourceFile(std::string name, std::string_view bytes);

  [[nodiscard]] const std::string &name() const { return name_; }
  [[nodiscard]] const std::string &text() const { return text_; }
  [[nodiscard]] Position positionOf(std::size_t offset) const;
  /// Without its line ending.
  [[nodiscard]] std::string_view line(std::size_t number) const;
  [[nodiscard]] std::size_t startOfLine(std::size_t number) const { return lineStarts_[number - 1]; }

private:
  [[nodiscard]] std::size_t charactersBefore(std::size_t offset) const;

  std::string name_;
  std::string text_;
  std::vector<std::size_t> lineStarts_;
  /// The characters before each block of bytes, so that a column is quick to find on the longest line.
  std::vector<std::size_t> blockStarts_;
};

using Source = std::shared_ptr<const SourceFile>;

Source makeSource(std::string name, std::string_view bytes);
/// Throws UserError if the file cannot be read or is too large.
Source readSource(const std::filesystem::path &path);

/// The bytes `begin` up to `end` of a file. A message points at `caret` and underlines the rest.
struct Span {
  Source file;
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
  std::uint32_t caret = 0;

  explicit operator bool() const { return file != nullptr; }
};

std::string_view textOf(const Span &span);
/// `file:line:column` of the caret; empty for an empty Span.
std::string toString(const Span &span);

} // namespace moa
