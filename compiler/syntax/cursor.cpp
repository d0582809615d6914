#include "compiler/syntax/cursor.h"

#include "compiler/support/error.h"
#include "compiler/support/text.h"
#include "compiler/syntax/habits.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace moa::syntax {
namespace {

std::string describeToken(const Token &token, const Span &where) {
  return token.kind == TokenKind::End ? "the end of the text" : fmt::format("'{}'", textOf(where));
}

} // namespace

void syntaxError(std::string code, const Span &where, std::string message, std::vector<Note> notes) {
  throw UserError(
      Diagnostic{.code = std::move(code), .where = where, .message = std::move(message), .notes = std::move(notes)});
}

const Token &Cursor::at(std::size_t position) const { return (*tokens_)[std::min(position, tokens_->size() - 1)]; }

const Token &Cursor::advance() { return at(position_++); }

bool Cursor::accept(std::string_view spelling) {
  const bool found = peek().is(spelling);
  position_ += found ? 1 : 0;
  return found;
}

void Cursor::expect(std::string_view spelling, std::string_view purpose) {
  if (!accept(spelling)) {
    unexpected(fmt::format("'{}' {}", spelling, purpose));
  }
}

void Cursor::expectClosing(std::string_view spelling, const Token &opening) {
  if (!accept(spelling)) {
    unexpected(fmt::format("'{}'", spelling), {{.where = spanOf(opening), .message = "to close this"}});
  }
}

Identifier Cursor::expectName(std::string_view role) {
  if (peek().kind == TokenKind::Keyword) {
    syntaxError("reserved-word", spanOf(peek()),
                fmt::format("'{}' is reserved, so it cannot be {}", peek().text, role));
  }
  if (peek().kind != TokenKind::Name) {
    unexpected(role);
  }
  const Token &token = advance();
  return {.text = std::string(token.text), .where = spanOf(token)};
}

Span Cursor::spanOf(const Token &token) const {
  return {.file = source_, .begin = token.begin, .end = token.end, .caret = token.begin};
}

Span Cursor::spanFrom(const Token &first) const {
  return {.file = source_, .begin = first.begin, .end = at(position_ - 1).end, .caret = first.begin};
}

void Cursor::unexpected(std::string_view wanted, std::vector<Note> notes) const {
  Span where = spanOf(peek());
  if (position_ > 0 && peek().kind != TokenKind::Invalid && (atEnd() || peek().startsLine)) {
    where.begin = where.end = where.caret = at(position_ - 1).end;
  }
  refuse(where, wanted, std::move(notes));
}

void Cursor::refuse(const Span &where, std::string_view wanted, std::vector<Note> notes) const {
  const Token &token = peek();
  if (auto advice = adviceOnToken(*this)) {
    notes.push_back(std::move(*advice));
  }
  if (token.kind == TokenKind::Invalid) {
    const char32_t code = firstCharacter(token.text).code;
    if (code == '"' || code == U'“') {
      syntaxError("unclosed-string", where, "this file name has no closing quote");
    }
    syntaxError("stray-character", where,
                fmt::format("'{}' (U+{:04X}) has no meaning in a spec", token.text, static_cast<unsigned>(code)),
                std::move(notes));
  }
  syntaxError("unexpected-token", where,
              fmt::format("expected {}, found {}", wanted, describeToken(token, spanOf(token))), std::move(notes));
}

} // namespace moa::syntax
