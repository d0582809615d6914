#include "compiler/support/source.h"

#include "compiler/support/limits.h"
#include "compiler/support/messages.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <system_error>
#include <utility>

namespace moa {
namespace {

constexpr std::size_t blockBytes = 128;

std::size_t countCharacters(std::string_view bytes) {
  return std::ranges::count_if(bytes, [](unsigned char byte) { return (byte & 0xC0U) != 0x80; });
}

std::string fromUtf16(std::string_view bytes, bool bigEndian) {
  const auto unitAt = [&](std::size_t offset) -> char32_t {
    const unsigned first = static_cast<unsigned char>(bytes[offset]);
    const unsigned second = static_cast<unsigned char>(bytes[offset + 1]);
    return bigEndian ? (first << 8U) | second : (second << 8U) | first;
  };
  std::string text;
  for (std::size_t offset = 0; offset + 1 < bytes.size(); offset += 2) {
    char32_t code = unitAt(offset);
    if ((code & 0xFC00U) == 0xD800 && offset + 3 < bytes.size() && (unitAt(offset + 2) & 0xFC00U) == 0xDC00) {
      offset += 2;
      code = 0x10000 + ((code & 0x3FFU) << 10U) + (unitAt(offset) & 0x3FFU);
    }
    appendUtf8(text, (code & ~0x7FFU) == 0xD800 ? 0xFFFD : code);
  }
  return text;
}

/// Valid UTF-8 with `\n` line endings and no byte order mark.
std::string normalised(std::string_view bytes) {
  if (bytes.starts_with("\xEF\xBB\xBF")) {
    bytes.remove_prefix(3);
  }
  std::string text;
  text.reserve(bytes.size());
  while (!bytes.empty()) {
    Character next = firstCharacter(bytes);
    if (next.length == 0) {
      next = {.code = static_cast<unsigned char>(bytes[0]), .length = 1};
    } else if (next.code == '\r') {
      next = {.code = '\n', .length = bytes.starts_with("\r\n") ? 2U : 1U};
    }
    appendUtf8(text, next.code);
    bytes.remove_prefix(next.length);
  }
  return text;
}

std::string decoded(std::string_view bytes) {
  // Without a byte order mark, UTF-16 shows in the zero byte of its first character, which is ASCII in any spec.
  const bool isLittle = bytes.starts_with("\xFF\xFE") || (bytes.size() >= 2 && bytes[0] != 0 && bytes[1] == 0);
  const bool isBig = bytes.starts_with("\xFE\xFF") || (bytes.size() >= 2 && bytes[0] == 0 && bytes[1] != 0);
  return isLittle || isBig ? normalised(fromUtf16(bytes, isBig)) : normalised(bytes);
}

[[noreturn]] void failToRead(const std::filesystem::path &path, const std::string &cause) {
  throwError("unreadable-file", {}, fmt::format("cannot read '{}': {}", path.string(), cause));
}

} // namespace

SourceFile::SourceFile(std::string name, std::string_view bytes)
    : name_(std::move(name)), text_(decoded(bytes)), lineStarts_{0}, blockStarts_{0} {
  for (std::size_t end = text_.find('\n'); end != std::string::npos; end = text_.find('\n', end + 1)) {
    lineStarts_.push_back(end + 1);
  }
  for (std::size_t begin = 0; begin < text_.size(); begin += blockBytes) {
    blockStarts_.push_back(blockStarts_.back() + countCharacters(std::string_view(text_).substr(begin, blockBytes)));
  }
}

Position SourceFile::positionOf(std::size_t offset) const {
  const auto number = static_cast<std::size_t>(std::ranges::upper_bound(lineStarts_, offset) - lineStarts_.begin());
  return {.line = number, .column = charactersBefore(offset) - charactersBefore(startOfLine(number)) + 1};
}

std::size_t SourceFile::charactersBefore(std::size_t offset) const {
  const std::size_t within = offset % blockBytes;
  return blockStarts_[offset / blockBytes] + countCharacters(std::string_view(text_).substr(offset - within, within));
}

std::string_view SourceFile::line(std::size_t number) const {
  const std::string_view rest = std::string_view(text_).substr(startOfLine(number));
  return rest.substr(0, rest.find('\n'));
}

Source makeSource(std::string name, std::string_view bytes) {
  return std::make_shared<const SourceFile>(std::move(name), bytes);
}

Source readSource(const std::filesystem::path &path) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE *)> file(std::fopen(path.c_str(), "rb"), std::fclose);
  if (!file) {
    failToRead(path, std::generic_category().message(errno));
  }
  // A pipe has no size to ask for.
  std::string bytes;
  std::array<char, 16384> block{};
  std::size_t count = block.size();
  while (count == block.size()) {
    count = std::fread(block.data(), 1, block.size(), file.get());
    if (std::ferror(file.get()) != 0) {
      failToRead(path, std::generic_category().message(errno));
    }
    bytes.append(block.data(), count);
    if (bytes.size() > limits::fileBytes) {
      failToRead(path, fmt::format("it is larger than the limit of {} MiB for a spec", limits::fileBytes >> 20U));
    }
  }
  return makeSource(path.string(), bytes);
}

std::string_view textOf(const Span &span) {
  return span ? std::string_view(span.file->text()).substr(span.begin, span.end - span.begin) : std::string_view();
}

std::string toString(const Span &span) {
  if (!span) {
    return {};
  }
  const Position position = span.file->positionOf(span.caret);
  return fmt::format("{}:{}:{}", span.file->name(), position.line, position.column);
}

} // namespace moa
