#include "compiler/syntax/habits.h"

#include "compiler/support/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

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
  return token.kind == TokenKind::Name && !scope.isValue(token) && !scope.isFunction(token) &&
         !isBuiltinConstant(token.text);
}

/// Whether words follow a `#` on the line that has gone wrong.
bool looksLikeComment(const Cursor &cursor, std::size_t start, const Scope &scope) {
  std::size_t words = 0;
  for (std::size_t position = cursor.position(); position > start && !cursor.at(position).startsLine; --position) {
    words += isUnknownName(cursor.at(position), scope) ? 1 : 0;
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
  return Note{.message = fmt::format("write `{0} A` for the first axis, or `({0} omega<1>) A` for the last", fold)};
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

/// `a << 2` is read as a comparison with a vector, so it goes wrong further on.
bool looksLikeShift(const Cursor &cursor, std::size_t start, const Scope &scope) {
  for (std::size_t position = start + 1; position <= cursor.position(); ++position) {
    const Token &sign = cursor.at(position);
    const Token &amount = cursor.at(position + 2);
    if ((sign.is("<") || sign.is(">")) && isDoubled(cursor, position) && endsOperand(cursor.at(position - 1), scope) &&
        !amount.startsLine && (endsOperand(amount, scope) || amount.is("(")) &&
        (sign.is(">") || (!cursor.at(position + 3).is(">") && cursor.at(position + 3).kind != TokenKind::Number))) {
      return true;
    }
  }
  return false;
}

} // namespace

std::optional<Note> adviceOnSpelling(std::string_view text) {
  for (const auto &[spelling, advice] : foreignHabits) {
    if (text == spelling) {
      return Note{.message = std::string(advice)};
    }
  }
  return std::nullopt;
}

std::optional<Note> adviceOnToken(const Cursor &cursor) {
  const Token &token = cursor.peek();
  if (token.kind == TokenKind::String) {
    return std::nullopt;
  }
  return token.text == "&" || token.text == "|" ? Note{.message = adviceOnAndOr(cursor)} : adviceOnSpelling(token.text);
}

std::optional<Note> adviceOnExpression(const Cursor &cursor, std::size_t start, const Scope &scope) {
  const Token &before = cursor.at(cursor.position() - 1);
  const Token &token = cursor.peek();
  if (looksLikeComment(cursor, start, scope)) {
    return Note{.message = std::string(commentAdvice)};
  }
  if (token.kind != TokenKind::Invalid && looksLikeShift(cursor, start, scope)) {
    return Note{.message = std::string(shiftAdvice)};
  }
  if (std::ranges::any_of(std::array{&before, &token},
                          [&](const Token *word) { return word->text == "if" && isUnknownName(*word, scope); })) {
    return Note{.message = "choose with `where(condition, a, b)`"};
  }
  if (token.is("=") && before.kind == TokenKind::Name && before.text == "axis") {
    return Note{
        .message =
            "an operator works on the first axis, and under omega on later ones: `(+red omega<1>) A` sums each row"};
  }
  if (auto advice = adviceOnSlash(token, cursor.peek(1))) {
    return advice;
  }
  if (auto advice = adviceOnSlash(before, token)) {
    return advice;
  }
  const bool followsOperand = !token.startsLine && (endsOperand(before, scope) || before.is(">") || before.is("⟩"));
  if (!followsOperand) {
    return std::nullopt;
  }
  if (token.builtin != nullptr && token.builtin->builtin == Builtin::Rho && !scope.isValue(token)) {
    return Note{.message =
                    fmt::format("`{} A` is the shape of A; to give it a shape, write `s reshape A`", token.text)};
  }
  if (token.is(",")) {
    return Note{.message = "join arrays with `A # B`"};
  }
  if (token.kind == TokenKind::Number && before.kind == TokenKind::Number) {
    return Note{.message = "a vector needs its brackets, as in `<1 2 3>`"};
  }
  const auto joined = isUnknownName(token, scope) ? splitGreekOperator(token.text) : std::nullopt;
  return joined ? std::optional(joined->advice) : std::nullopt;
}

std::optional<JoinedOperator> splitGreekOperator(std::string_view name) {
  const std::size_t lead = firstCharacter(name).length;
  if (lead <= 1 || lead == name.size() || findBuiltin(name.substr(0, lead)) == nullptr) {
    return std::nullopt;
  }
  return JoinedOperator{.operand = name.substr(lead),
                        .advice = {.message = fmt::format("Greek letters join names; write `{} {}`",
                                                          name.substr(0, lead), name.substr(lead))}};
}

} // namespace moa::syntax
