#pragma once

#include "compiler/support/source.h"
#include "compiler/syntax/builtin.h"

#include <cstdint>
#include <string_view>
#include <vector>

namespace moa::syntax {

/// Invalid is a character that begins no token, or a string with no closing quote. The parser reports it.
enum class TokenKind : std::uint8_t { Name, Keyword, Symbol, Number, String, Invalid, End };

struct Token {
  TokenKind kind = TokenKind::End;
  /// As written, except that look-alikes have one spelling: `−` is `-`, `〈` is `⟨`. A String has no quotes.
  std::string_view text;
  /// What this spelling means unless the user binds it.
  const BuiltinInfo *builtin = nullptr;
  std::uint32_t begin = 0;
  std::uint32_t end = 0;
  bool startsLine = false;
  bool followsSpace = false;

  /// Whether it is this keyword or symbol.
  [[nodiscard]] bool is(std::string_view spelling) const {
    return (kind == TokenKind::Symbol || kind == TokenKind::Keyword) && text == spelling;
  }
};

/// The last token is End. The tokens point into `file`.
std::vector<Token> tokenize(const SourceFile &file);

} // namespace moa::syntax
