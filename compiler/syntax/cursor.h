#pragma once

#include "compiler/support/messages.h"
#include "compiler/syntax/ast.h"

#include <algorithm>
#include <optional>
#include <set>

namespace moa::syntax {

/// The names in sight. The parser needs them because `rho - 1` is a difference where `rho` is bound to a value.
struct Scope {
  std::set<std::string, std::less<>> defs;
  std::multiset<std::string, std::less<>> values;
  /// In the extents of a signature, where a free name becomes a size.
  bool declaresSizes = false;

  [[nodiscard]] bool isValue(const Token &token) const {
    return token.kind == TokenKind::Name && values.contains(token.text);
  }
  [[nodiscard]] bool isDef(const Token &token) const {
    return token.kind == TokenKind::Name && defs.contains(token.text) && !isValue(token);
  }
  /// The builtin that the token means in a place where no value can stand.
  [[nodiscard]] const BuiltinInfo *builtinOf(const Token &token) const {
    return token.kind == TokenKind::Name && defs.contains(token.text) ? nullptr : token.builtin;
  }
  /// Whether it means a function in a place where a value could stand too.
  [[nodiscard]] bool isFunction(const Token &token) const {
    return isDef(token) || (token.builtin != nullptr && !isValue(token));
  }
  [[nodiscard]] bool isUnknown(const Token &token) const {
    return token.kind == TokenKind::Name && !isValue(token) && !isFunction(token);
  }
};

inline bool opensVector(const Token &token) { return token.is("<") || token.is("⟨"); }
inline bool closesVector(const Token &token) { return token.is(">") || token.is("⟩"); }

/// The parser's place in the tokens, and the names in sight there. Syntax errors are thrown as UserError.
class Cursor {
public:
  explicit Cursor(const File &file) : source_(file.source), tokens_(file.tokens) {}

  Scope scope;

  /// End, for any position past the last token.
  [[nodiscard]] const Token &at(std::size_t position) const { return tokens_[std::min(position, tokens_.size() - 1)]; }
  [[nodiscard]] const Token &peek(std::size_t ahead = 0) const { return at(position_ + ahead); }
  [[nodiscard]] const Token &previous() const { return at(position_ - 1); }
  [[nodiscard]] std::size_t position() const { return position_; }
  [[nodiscard]] bool atEnd() const { return peek().kind == TokenKind::End; }

  const Token &advance() { return at(position_++); }

  bool accept(std::string_view spelling) {
    const bool found = peek().is(spelling);
    position_ += found ? 1 : 0;
    return found;
  }

  /// `purpose` completes "expected 'x' …".
  const Token &expect(std::string_view spelling, std::string_view purpose) {
    if (!peek().is(spelling)) {
      unexpected(fmt::format("'{}' {}", spelling, purpose));
    }
    return advance();
  }

  void expectClosing(std::string_view spelling, const Token &opening) {
    if (!accept(spelling)) {
      unexpected(fmt::format("'{}'", spelling), {noteAt(spanOf(opening), "to close this")});
    }
  }

  /// Items with commas between them, and the `)` that closes `opening`.
  template <typename Item> void listAfter(const Token &opening, const Item &item) {
    while (!peek().is(")")) {
      item();
      if (!accept(",")) {
        break;
      }
    }
    expectClosing(")", opening);
  }

  Identifier expectName(std::string_view role) {
    if (peek().kind == TokenKind::Keyword) {
      throwError("reserved-word", spanOf(peek()),
                 fmt::format("'{}' is reserved, so it cannot be {}", peek().text, role));
    }
    if (peek().kind != TokenKind::Name) {
      unexpected(role);
    }
    return identifierOf(advance());
  }

  [[nodiscard]] Identifier identifierOf(const Token &token) const { return {std::string(token.text), spanOf(token)}; }
  [[nodiscard]] Span spanOf(const Token &token) const { return {source_, token.begin, token.end, token.begin}; }
  /// From `first` to the last token that was taken.
  [[nodiscard]] Span spanFrom(const Token &first) const { return {source_, first.begin, previous().end, first.begin}; }

  /// Reports that the next token is not `wanted`, with advice if it shows a habit from another language.
  [[noreturn]] void refuse(const Span &where, std::string_view wanted, Notes notes = {}) const;
  /// The same at that token, or at the end of the line before if it starts a new one.
  [[noreturn]] void unexpected(std::string_view wanted, Notes notes = {}) const;

protected:
  std::size_t position_ = 0;

private:
  const Source &source_;
  const std::vector<Token> &tokens_;
};

// habits.cpp: advice for text that is written as in NumPy, C, APL or the papers.

inline constexpr std::string_view commentAdvice = "`#` joins arrays; a comment starts with `//`";
inline constexpr std::string_view shiftAdvice =
    "there are no shifts, but `a * 16` moves the bits four places up, and `a div 16` four down";

/// For a sign or a word that shows a habit wherever it is out of place.
std::optional<Note> adviceOnSpelling(std::string_view text);

/// For an expression that starts at the token `start` and has gone wrong at the cursor.
std::optional<Note> adviceOnExpression(const Cursor &cursor, std::size_t start);

/// For a name such as `ρA`, which is likely an operator and its operand.
std::optional<Note> adviceOnGreek(std::string_view name);

} // namespace moa::syntax
