#include "compiler/syntax/cursor.h"
#include "compiler/syntax/parser.h"

#include <array>

namespace moa::syntax {
namespace {

constexpr std::string_view asciiSymbols = "(){}<>,:;=.+-*/#";
constexpr auto pairedSymbols = std::to_array<std::string_view>({"->", "==", "!=", "<=", ">="});

/// The papers' signs, and what they turn into when they are copied from a PDF.
constexpr auto lookAlikes = std::to_array<std::pair<std::u32string_view, std::string_view>>({
    {U"−–‐‑‒", "-"},
    {U"×∗⋅·", "*"},
    {U"÷∕", "/"},
    {U"≠", "!="},
    {U"≤⩽", "<="},
    {U"≥⩾", ">="},
    {U"∧", "and"},
    {U"∨", "or"},
    {U"¬", "not"},
    {U"∘◦", "outer"},
    {U"→", "->"},
    {U"∈", "in"},
    {U"⟨\u2329\u3008", "⟨"},
    {U"⟩\u232A\u3009", "⟩"},
});

bool isDigit(char32_t code) { return code >= '0' && code <= '9'; }

bool isSpace(char32_t code) {
  constexpr std::u32string_view others = U" \t\n\v\f\u00A0\u00AD\u2028\u2029\u202F\u205F\u2060\u3000\uFEFF";
  return (code >= 0x2000 && code <= 0x200B) || others.find(code) != std::u32string_view::npos;
}

/// Beyond ASCII, everything outside the blocks of punctuation and symbols counts as a letter.
bool isLetter(char32_t code) {
  if (code < 0xC0) {
    return (code >= 'a' && code <= 'z') || (code >= 'A' && code <= 'Z') || code == '_' || code == U'µ';
  }
  const bool sign = code == U'×' || code == U'÷' || (code >= 0x2000 && code < 0x2070) ||
                    (code >= 0x2190 && code < 0x2C00) || (code >= 0x3000 && code < 0x3021 && code != U'々') ||
                    (code >= 0xFEFF && code < 0xFF10) || (code >= 0xFF1A && code < 0xFF21) || code == 0xFFFD;
  return !sign;
}

/// Persian and Indic words hold joiners.
bool continuesName(char32_t code) { return isLetter(code) || isDigit(code) || code == 0x200C || code == 0x200D; }

class Lexer {
public:
  explicit Lexer(std::string_view text) : text_(text) {}

  Token next() {
    const std::size_t previousEnd = offset_;
    skipSpace();
    const std::size_t begin = offset_;
    Token token = scan();
    token.begin = static_cast<std::uint32_t>(begin);
    token.end = static_cast<std::uint32_t>(offset_);
    token.followsSpace = begin > previousEnd;
    token.startsLine = text_.substr(previousEnd, begin - previousEnd).find('\n') != std::string_view::npos;
    if (token.kind == TokenKind::Name || token.kind == TokenKind::Keyword || token.kind == TokenKind::Symbol) {
      token.builtin = findBuiltin(token.text);
    }
    return token;
  }

private:
  [[nodiscard]] std::string_view rest() const { return text_.substr(offset_); }
  [[nodiscard]] Character peek(std::size_t ahead = 0) const {
    return firstCharacter(text_.substr(std::min(offset_ + ahead, text_.size())));
  }
  [[nodiscard]] std::string_view since(std::size_t begin) const { return text_.substr(begin, offset_ - begin); }

  void skipWhile(bool (*wanted)(char32_t)) {
    for (Character next = peek(); wanted(next.code); next = peek()) {
      offset_ += next.length;
    }
  }

  void skipSpace() {
    for (skipWhile(isSpace); rest().starts_with("//"); skipWhile(isSpace)) {
      offset_ = std::min(text_.find('\n', offset_), text_.size());
    }
  }

  Token scan() {
    const char32_t first = peek().code;
    if (offset_ == text_.size()) {
      return {};
    }
    if (isDigit(first) || (first == '.' && isDigit(peek(1).code))) {
      return number();
    }
    if (first == '"' || first == U'“') {
      return string();
    }
    return isLetter(first) ? word() : symbol();
  }

  /// Takes in any letters that are stuck to it, so that `2x` is reported as one bad number.
  Token number() {
    const std::size_t begin = offset_;
    skipWhile(isDigit);
    if (peek().code == '.') {
      ++offset_;
      skipWhile(isDigit);
    }
    if (peek().code == 'e' || peek().code == 'E') {
      const Character sign = peek(1);
      if ((sign.code == '+' || sign.code == '-' || sign.code == U'−') && isDigit(peek(1 + sign.length).code)) {
        offset_ += 1 + sign.length;
      }
    }
    skipWhile([](char32_t code) { return code < 0x80 && continuesName(code); });
    return {.kind = TokenKind::Number, .text = since(begin)};
  }

  Token string() {
    const std::size_t quote = offset_;
    offset_ += peek().length;
    const std::size_t begin = offset_;
    skipWhile([](char32_t code) { return code != '"' && code != U'”' && code != '\n' && code != 0; });
    if (peek().code == '\n' || peek().code == 0) {
      return {.kind = TokenKind::Invalid, .text = since(quote)};
    }
    const std::string_view contents = since(begin);
    offset_ += peek().length;
    return {.kind = TokenKind::String, .text = contents};
  }

  Token word() {
    const std::size_t begin = offset_;
    skipWhile(continuesName);
    // The papers set no space in `redΩ⟨1⟩`.
    constexpr std::u32string_view opening = U"<⟨\u2329\u3008";
    for (const std::string_view omega : {"\u03A9", "\u2126"}) {
      if (since(begin) != omega && since(begin).ends_with(omega) &&
          opening.find(peek().code) != std::u32string_view::npos) {
        offset_ -= omega.size();
      }
    }
    const std::string_view text = since(begin) == "\u2126" ? "\u03A9" : since(begin);
    return {.kind = isReserved(text) ? TokenKind::Keyword : TokenKind::Name, .text = text};
  }

  Token symbol() {
    const std::size_t begin = offset_;
    const Character first = peek();
    // `<1>==v` closes a vector and compares it.
    if (std::ranges::find(pairedSymbols, rest().substr(0, 2)) != pairedSymbols.end() && !rest().starts_with(">==")) {
      offset_ += 2;
      return {.kind = TokenKind::Symbol, .text = since(begin)};
    }
    offset_ += first.length;
    const std::string_view text = since(begin);
    if (asciiSymbols.find(text) != std::string_view::npos || findBuiltin(text) != nullptr) {
      return {.kind = TokenKind::Symbol, .text = text};
    }
    for (const auto &[codes, spelling] : lookAlikes) {
      if (codes.find(first.code) != std::u32string_view::npos) {
        return {.kind = TokenKind::Symbol, .text = spelling};
      }
    }
    return {.kind = isBuiltinConstant(text) ? TokenKind::Name : TokenKind::Invalid, .text = text};
  }

  std::string_view text_;
  std::size_t offset_ = 0;
};

} // namespace

File outlineOf(const Source &source) {
  File outline{.source = source};
  for (Lexer lexer(source->text()); outline.tokens.empty() || outline.tokens.back().kind != TokenKind::End;) {
    outline.tokens.push_back(lexer.next());
  }
  for (Cursor cursor(outline); !cursor.atEnd();) {
    const Token &token = cursor.advance();
    const Token &next = cursor.peek();
    if (token.is("use") && next.kind == TokenKind::String) {
      outline.uses.push_back(cursor.identifierOf(next));
    } else if (token.is("def") && next.kind == TokenKind::Name) {
      outline.namesOfDefs.emplace_back(next.text);
    }
  }
  return outline;
}

} // namespace moa::syntax
