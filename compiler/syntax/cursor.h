#pragma once

#include "compiler/support/diagnostic.h"
#include "compiler/syntax/ast.h"
#include "compiler/syntax/lexer.h"

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace moa::syntax {

/// The parser's place in the tokens. Syntax errors are thrown as UserError.
class Cursor {
public:
  Cursor(Source source, const std::vector<Token> &tokens) : source_(std::move(source)), tokens_(&tokens) {}

  /// End, for any position past the last token.
  [[nodiscard]] const Token &at(std::size_t position) const;
  [[nodiscard]] const Token &peek(std::size_t ahead = 0) const { return at(position_ + ahead); }
  [[nodiscard]] std::size_t position() const { return position_; }
  void moveTo(std::size_t position) { position_ = position; }
  [[nodiscard]] bool atEnd() const { return peek().kind == TokenKind::End; }

  const Token &advance();
  bool accept(std::string_view spelling);
  /// `purpose` completes "expected 'x' …".
  void expect(std::string_view spelling, std::string_view purpose);
  void expectClosing(std::string_view spelling, const Token &opening);
  Identifier expectName(std::string_view role);

  [[nodiscard]] Span spanOf(const Token &token) const;
  /// From `first` to the last token that was taken.
  [[nodiscard]] Span spanFrom(const Token &first) const;

  /// Reports that the next token is not `wanted`, with advice if it shows a habit from another language.
  [[noreturn]] void refuse(const Span &where, std::string_view wanted, std::vector<Note> notes = {}) const;
  /// The same at that token, or at the end of the line before if it starts a new one.
  [[noreturn]] void unexpected(std::string_view wanted, std::vector<Note> notes = {}) const;

private:
  Source source_;
  const std::vector<Token> *tokens_;
  std::size_t position_ = 0;
};

[[noreturn]] void syntaxError(std::string code, const Span &where, std::string message, std::vector<Note> notes = {});

} // namespace moa::syntax
