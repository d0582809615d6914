#include "compiler/support/diagnostic.h"

#include "compiler/support/text.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>

namespace moa {
namespace {

constexpr std::string_view boldStyle = "1";
constexpr std::string_view errorStyle = "1;31";
constexpr std::string_view caretStyle = "1;32";
constexpr std::string_view warningStyle = "1;35";
constexpr std::string_view noteStyle = "1;36";

std::string styled(std::string_view text, std::string_view style, bool colour) {
  return colour ? fmt::format("\x1b[{}m{}\x1b[0m", style, text) : std::string(text);
}

std::string_view severityName(Severity severity) { return severity == Severity::Error ? "error" : "warning"; }

struct Excerpt {
  std::string text;
  std::string marks;
};

/// The caret's line, cut down to the part around the caret if it is long. Tabs stay tabs in the marks, so that they
/// line up whatever the terminal's tab stops are.
Excerpt excerptOf(const Span &where, Position position) {
  constexpr std::size_t reach = 120;
  const std::u32string line = charactersOf(where.file->line(position.line));
  const std::size_t caret = position.column - 1;
  const std::size_t first = caret > reach ? caret - (reach / 2) : 0;
  const std::size_t last = std::min(line.size(), caret + reach);
  Excerpt excerpt = first > 0 ? Excerpt{.text = "...", .marks = "   "} : Excerpt{};
  std::size_t offset = where.file->startOfLine(position.line);
  for (std::size_t column = 0; column < last; ++column) {
    std::string character;
    appendUtf8(character, line[column]);
    if (column >= first) {
      const char mark = where.begin <= offset && offset < where.end ? '~' : ' ';
      std::string marks = line[column] == '\t' ? "\t" : std::string(displayWidth(line[column]), mark);
      if (column == caret) {
        marks.replace(0, 1, "^");
      }
      excerpt.text += character;
      excerpt.marks += marks;
    }
    offset += character.size();
  }
  excerpt.text += last < line.size() ? "..." : "";
  excerpt.marks += caret >= line.size() ? "^" : "";
  excerpt.marks.erase(excerpt.marks.find_last_not_of(" \t") + 1);
  return excerpt;
}

std::string renderExcerpt(const Span &where, bool colour) {
  if (!where) {
    return {};
  }
  const Position position = where.file->positionOf(where.caret);
  const Excerpt excerpt = excerptOf(where, position);
  const std::string number = fmt::format("{:5}", position.line);
  return fmt::format("{} | {}\n{} | {}\n", number, printable(excerpt.text), std::string(number.size(), ' '),
                     styled(excerpt.marks, caretStyle, colour));
}

std::string placePrefix(const Span &where, bool colour) {
  return where ? styled(printable(toString(where)) + ": ", boldStyle, colour) : "";
}

nlohmann::json locatedJson(const Span &where, const std::string &message) {
  nlohmann::json object{{"message", printable(message)}};
  if (where) {
    const Position caret = where.file->positionOf(where.caret);
    const Position end = where.file->positionOf(where.end);
    object["file"] = printable(where.file->name());
    object["line"] = caret.line;
    object["column"] = caret.column;
    object["end_line"] = end.line;
    object["end_column"] = end.column;
  }
  return object;
}

} // namespace

bool hasErrors(const Diagnostics &diagnostics) {
  return std::ranges::any_of(diagnostics, [](const Diagnostic &one) { return one.severity == Severity::Error; });
}

std::string render(const Diagnostic &diagnostic, bool colour) {
  const std::string_view style = diagnostic.severity == Severity::Error ? errorStyle : warningStyle;
  std::string text =
      fmt::format("{}{} {}\n{}", placePrefix(diagnostic.where, colour),
                  styled(fmt::format("{}:", severityName(diagnostic.severity)), style, colour),
                  styled(printable(diagnostic.message), boldStyle, colour), renderExcerpt(diagnostic.where, colour));
  for (const Note &note : diagnostic.notes) {
    text += fmt::format("{}{} {}\n{}", placePrefix(note.where, colour), styled("note:", noteStyle, colour),
                        printable(note.message), renderExcerpt(note.where, colour));
  }
  return text;
}

std::string render(const Diagnostics &diagnostics, bool colour) {
  std::string text;
  for (const Diagnostic &diagnostic : diagnostics) {
    text += render(diagnostic, colour);
  }
  return text;
}

nlohmann::json toJson(const Diagnostics &diagnostics) {
  nlohmann::json array = nlohmann::json::array();
  for (const Diagnostic &diagnostic : diagnostics) {
    nlohmann::json object = locatedJson(diagnostic.where, diagnostic.message);
    object["severity"] = severityName(diagnostic.severity);
    object["code"] = diagnostic.code;
    object["notes"] = nlohmann::json::array();
    for (const Note &note : diagnostic.notes) {
      object["notes"].push_back(locatedJson(note.where, note.message));
    }
    array.push_back(std::move(object));
  }
  return array;
}

} // namespace moa
