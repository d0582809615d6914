#include "compiler/syntax/cursor.h"

#include <array>

namespace moa::syntax {
namespace {

constexpr auto foreignHabits = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"[", "select with `<i, j> psi A`, and write a vector or a shape as `<2, 3>`"},
    {"@", "the matrix product is `A +.* B`"},
    {"%", "the remainder is `a mod b`"},
    {"^", "for a power, write `pow(a, b)`; there is no exclusive or of bits"},
    {"xor", "there is no exclusive or of bits; between two conditions, write `!=`"},
    {"⊕", "there is no exclusive or of bits; between two conditions, write `!=`"},
    {"!", "write `not`"},
    {"~", "to flip the bits of an integer, write `-1 - a`; to negate a condition, write `not`"},
    {"?", "choose with `where(condition, a, b)`"},
    {"'", "the transpose is `tran A`, and a file name takes double quotes"},
    {"#", commentAdvice},
    {"=", "equality is `==`"},
    {"¯", "a negative number is `-1`"},
    {"⌽", "`rev A` reverses the first axis and `k rot A` rotates it; for the last, write `(rev omega<1>) A`"},
    {"⊖", "write `rev A`, or `k rot A`"},
    {"⍪", "join arrays with `A # B`"},
    {"←", "assign with `=`"},
    {"⍝", "a comment starts with `//`"},
});

bool isUnknownName(const Token &token, const Scope &scope) {
  return scope.isUnknown(token) && !isBuiltinConstant(token.text);
}

/// Whether words follow a `#` on the line that has gone wrong.
bool looksLikeComment(const Cursor &cursor, std::size_t start) {
  std::size_t words = 0;
  for (std::size_t position = cursor.position(); position > start && !cursor.at(position).startsLine; --position) {
    words += isUnknownName(cursor.at(position), cursor.scope) ? 1 : 0;
    if (words > 0 && cursor.at(position - 1).is("#")) {
      return true;
    }
  }
  return false;
}

/// APL's slashes, as in `+/`.
std::optional<Note> adviceOnSlash(const Token &function, const Token &slash) {
  const bool scans = slash.text == "\\" || slash.text == "⍀";
  if (function.builtin == nullptr || slash.followsSpace || (!scans && slash.text != "/" && slash.text != "⌿")) {
    return std::nullopt;
  }
  const std::string fold =
      fmt::format("{}{}{}", function.text, function.kind == TokenKind::Symbol ? "" : " ", scans ? "scan" : "red");
  return hint("write `{0} A` for the first axis, or `({0} omega<1>) A` for the last", fold);
}

bool isDoubled(const Cursor &cursor, std::size_t position) {
  const Token &next = cursor.at(position + 1);
  return next.text == cursor.at(position).text && !next.followsSpace;
}

bool endsOperand(const Token &token, const Scope &scope) {
  return token.kind == TokenKind::Number || scope.isValue(token) || token.is(")");
}

/// `and` and `or` take integers too, so offering them for bits would give a spec that compiles and is wrong.
std::string adviceOnAndOr(const Cursor &cursor) {
  const bool isAnd = cursor.peek().text == "&";
  const std::string_view word = isAnd ? "and" : "or";
  if (isDoubled(cursor, cursor.position())) {
    return fmt::format("write `{}`", word);
  }
  const std::string onBits = isAnd ? "no operator works on bits, but `a mod 16` keeps the lowest four"
                                   : "no operator works on bits, but `a + b` joins numbers that share none";
  const bool isOnNumber = cursor.peek(1).kind == TokenKind::Number;
  return isOnNumber ? onBits : fmt::format("{}; between two conditions, write `{}`", onBits, word);
}

std::optional<Note> adviceOnToken(const Cursor &cursor) {
  const std::string_view text = cursor.peek().text;
  return text == "&" || text == "|" ? hint("{}", adviceOnAndOr(cursor)) : adviceOnSpelling(text);
}

/// `a << 2` is read as a comparison with a vector, so it goes wrong further on.
bool looksLikeShift(const Cursor &cursor, std::size_t start) {
  for (std::size_t position = start + 1; position <= cursor.position(); ++position) {
    const Token &sign = cursor.at(position);
    const Token &amount = cursor.at(position + 2);
    if ((sign.is("<") || sign.is(">")) && isDoubled(cursor, position) &&
        endsOperand(cursor.at(position - 1), cursor.scope) && !amount.startsLine &&
        (endsOperand(amount, cursor.scope) || amount.is("(")) &&
        (sign.is(">") || (!cursor.at(position + 3).is(">") && cursor.at(position + 3).kind != TokenKind::Number))) {
      return true;
    }
  }
  return false;
}

} // namespace

void Cursor::unexpected(std::string_view wanted, Notes notes) const {
  Span where = spanOf(peek());
  if (position_ > 0 && peek().kind != TokenKind::Invalid && (atEnd() || peek().startsLine)) {
    where.begin = where.end = where.caret = previous().end;
  }
  refuse(where, wanted, std::move(notes));
}

void Cursor::refuse(const Span &where, std::string_view wanted, Notes notes) const {
  const Token &token = peek();
  if (auto advice = token.kind == TokenKind::String ? std::nullopt : adviceOnToken(*this)) {
    notes.push_back(std::move(*advice));
  }
  if (token.kind == TokenKind::Invalid) {
    const char32_t code = firstCharacter(token.text).code;
    if (code == '"' || code == U'“') {
      throwError("unclosed-string", where, "this file name has no closing quote");
    }
    throwError("stray-character", where,
               fmt::format("'{}' (U+{:04X}) has no meaning in a spec", token.text, static_cast<unsigned>(code)),
               std::move(notes));
  }
  const std::string found = atEnd() ? "the end of the text" : fmt::format("'{}'", textOf(spanOf(token)));
  throwError("unexpected-token", where, fmt::format("expected {}, found {}", wanted, found), std::move(notes));
}

std::optional<Note> adviceOnSpelling(std::string_view text) {
  const auto *habit = std::ranges::find_if(foreignHabits, [&](const auto &one) { return one.first == text; });
  return habit == foreignHabits.end() ? std::nullopt : std::optional(hint("{}", habit->second));
}

std::optional<Note> adviceOnExpression(const Cursor &cursor, std::size_t start) {
  const Token &before = cursor.previous();
  const Token &token = cursor.peek();
  if (looksLikeComment(cursor, start)) {
    return hint("{}", commentAdvice);
  }
  if (token.kind != TokenKind::Invalid && looksLikeShift(cursor, start)) {
    return hint("{}", shiftAdvice);
  }
  if ((before.text == "if" && isUnknownName(before, cursor.scope)) ||
      (token.text == "if" && isUnknownName(token, cursor.scope))) {
    return hint("choose with `where(condition, a, b)`");
  }
  if (token.is("=") && before.kind == TokenKind::Name && before.text == "axis") {
    return hint(
        "an operator works on the first axis, and under omega on later ones: `(+red omega<1>) A` sums each row");
  }
  if (auto advice = adviceOnSlash(token, cursor.peek(1))) {
    return advice;
  }
  if (auto advice = adviceOnSlash(before, token)) {
    return advice;
  }
  const bool followsOperand =
      !token.startsLine && (endsOperand(before, cursor.scope) || before.is(">") || before.is("⟩"));
  if (!followsOperand) {
    return std::nullopt;
  }
  if (token.builtin != nullptr && token.builtin->builtin == Builtin::Rho && !cursor.scope.isValue(token)) {
    return hint("`{} A` is the shape of A; to give it a shape, write `s reshape A`", token.text);
  }
  if (token.is(",")) {
    return hint("join arrays with `A # B`");
  }
  if (token.kind == TokenKind::Number && before.kind == TokenKind::Number) {
    return hint("a vector needs its brackets, as in `<1 2 3>`");
  }
  return isUnknownName(token, cursor.scope) ? adviceOnGreek(token.text) : std::nullopt;
}

std::optional<Note> adviceOnGreek(std::string_view name) {
  const std::size_t lead = firstCharacter(name).length;
  if (lead <= 1 || lead == name.size() || findBuiltin(name.substr(0, lead)) == nullptr) {
    return std::nullopt;
  }
  return hint("Greek letters join names; write `{} {}`", name.substr(0, lead), name.substr(lead));
}

} // namespace moa::syntax
