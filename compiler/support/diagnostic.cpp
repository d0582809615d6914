#include "compiler/support/diagnostic.h"

#include "compiler/support/error.h"
#include "compiler/support/lists.h"
#include "compiler/support/text.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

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

/// The caret's line, cut down to the part around the caret if it is long. Tabs stay tabs in the marks, so that they
/// line up whatever the terminal's tab stops are.
std::string renderExcerpt(const Span &where, bool colour) {
  constexpr std::size_t reach = 120;
  const Position position = where.file->positionOf(where.caret);
  const std::u32string line = charactersOf(where.file->line(position.line));
  const std::size_t caret = position.column - 1;
  const std::size_t first = caret > reach ? caret - (reach / 2) : 0;
  const std::size_t last = std::min(line.size(), caret + reach);
  std::string text = first > 0 ? "..." : "";
  std::string underline(text.size(), ' ');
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
      text += character;
      underline += marks;
    }
    offset += character.size();
  }
  text += last < line.size() ? "..." : "";
  underline += caret >= line.size() ? "^" : "";
  underline.erase(underline.find_last_not_of(" \t") + 1);
  const std::string number = fmt::format("{:5}", position.line);
  return fmt::format("{} | {}\n{} | {}\n", number, printable(text), std::string(number.size(), ' '),
                     styled(underline, caretStyle, colour));
}

/// The label and the message, with the place before them and its excerpt under them if there is one.
std::string renderMessage(const Span &where, const std::string &label, const std::string &message, bool colour) {
  const std::string line = fmt::format("{} {}\n", label, message);
  return where ? styled(printable(toString(where)) + ": ", boldStyle, colour) + line + renderExcerpt(where, colour)
               : line;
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

bool hasErrors(const Diagnostics &diagnostics) { return contains(diagnostics, Severity::Error, &Diagnostic::severity); }

std::string render(const Diagnostic &diagnostic, bool colour) {
  const std::string_view style = diagnostic.severity == Severity::Error ? errorStyle : warningStyle;
  std::string text =
      renderMessage(diagnostic.where, styled(fmt::format("{}:", severityName(diagnostic.severity)), style, colour),
                    styled(printable(diagnostic.message), boldStyle, colour), colour);
  for (const Note &note : diagnostic.notes) {
    text += renderMessage(note.where, styled("note:", noteStyle, colour), printable(note.message), colour);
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
  return mapped(diagnostics, [](const Diagnostic &diagnostic) {
    nlohmann::json object = locatedJson(diagnostic.where, diagnostic.message);
    object["severity"] = severityName(diagnostic.severity);
    object["code"] = diagnostic.code;
    object["notes"] = mapped(diagnostic.notes, [](const Note &note) { return locatedJson(note.where, note.message); });
    return object;
  });
}

UserError::UserError(const std::string &message) : UserError(Diagnostic{.message = message}) {}

UserError::UserError(const Span &where, const std::string &message)
    : UserError(Diagnostic{.where = where, .message = message}) {}

UserError::UserError(Diagnostic diagnostic)
    : std::runtime_error(diagnostic.message), diagnostic_(std::make_shared<const Diagnostic>(std::move(diagnostic))) {}

void internalError(std::string_view message, const char *file, int line) {
  throw InternalError(fmt::format("{} ({}:{})", message, std::filesystem::path(file).filename().string(), line));
}

} // namespace moa
