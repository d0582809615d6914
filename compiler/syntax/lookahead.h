#pragma once

#include "compiler/support/limits.h"
#include "compiler/syntax/cursor.h"

#include <unordered_map>

namespace moa::syntax {

/// What surrounds an expression: a line ending closes it only in a Statement, and `>` does only in a Vector.
enum class Enclosure : std::uint8_t { Statement, Parentheses, Vector };

/// Tells functions from operands without taking a token.
///
///     function = ( atom [ "red" | "scan" | "." atom ] | "outer" "." atom ) { "omega" vector }
///     atom     = operator | NAME | "(" function ")"
class Lookahead : public Cursor {
public:
  using Cursor::Cursor;

  void limitNesting(std::size_t depth, const Token &token) const {
    if (depth > limits::nesting) {
      throwError("too-deep", spanOf(token),
                 fmt::format("this expression is nested more deeply than the limit of {}", limits::nesting),
                 {hint("give names to its parts")});
    }
  }

  [[nodiscard]] bool isOmega(std::size_t position) const {
    const Token &token = at(position);
    return token.is("omega") || (token.kind == TokenKind::Name && token.text == "Ω" && opensVector(at(position + 1)) &&
                                 !scope.isValue(token));
  }

  [[nodiscard]] bool opensArguments(std::size_t position, Enclosure enclosure) const {
    const Token &token = at(position);
    return token.is("(") && (enclosure != Enclosure::Statement || !token.startsLine) && !endOfAtom(position, 0);
  }

  /// `<tau A>` counts the elements of a parameter, but `<dim>` and `<dim - 1>` declare a size.
  [[nodiscard]] bool isOperatorInExtent(std::size_t position) const {
    const Token &token = at(position);
    const Token &next = at(position + 1);
    return scope.isFunction(token) &&
           (next.is("(") || scope.isValue(next) || (next.kind == TokenKind::Name && scope.isFunction(next)));
  }

  [[nodiscard]] bool startsApplication(Enclosure enclosure) const {
    const Token &token = peek();
    const auto end = endOfFunction(position_);
    if (!end || *end > position_ + 1) {
      return end.has_value();
    }
    if (token.kind != TokenKind::Name) {
      return token.is("outer") || token.builtin->level >= Level::Array;
    }
    if (opensArguments(*end, enclosure)) {
      return true;
    }
    return scope.declaresSizes ? isOperatorInExtent(position_) : scope.isFunction(token);
  }

  /// The position after the function that starts at `position`, if one does.
  [[nodiscard]] std::optional<std::size_t> endOfFunction(std::size_t position, std::size_t depth = 0) const {
    std::optional<std::size_t> end = at(position).is("outer") ? position + 1 : endOfAtom(position, depth);
    if (end && at(*end).is(".")) {
      end = endOfAtom(*end + 1, depth);
    } else if (end && (at(*end).is("red") || at(*end).is("scan"))) {
      ++*end;
    }
    while (end && isOmega(*end)) {
      // Malformed ranks still make a function, so that the error is reported where they are.
      end = endOfRanks(*end + 1).value_or(*end + 1);
    }
    return end;
  }

  [[nodiscard]] std::optional<std::size_t> endOfAtom(std::size_t position, std::size_t depth) const {
    const Token &token = at(position);
    if (token.kind == TokenKind::Name || token.builtin != nullptr) {
      return position + 1;
    }
    if (!token.is("(")) {
      return std::nullopt;
    }
    if (const auto known = endsOfGroups_.find(position); known != endsOfGroups_.end()) {
      return known->second;
    }
    limitNesting(depth, token);
    // `(x)` is a value.
    const Token &inside = at(position + 1);
    if (inside.kind == TokenKind::Name && at(position + 2).is(")") &&
        (scope.declaresSizes || !scope.isFunction(inside))) {
      return std::nullopt;
    }
    const auto end = endOfFunction(position + 1, depth + 1);
    return endsOfGroups_[position] = end && at(*end).is(")") ? std::optional(*end + 1) : std::nullopt;
  }

  [[nodiscard]] std::optional<std::size_t> endOfRanks(std::size_t position) const {
    constexpr std::size_t longestRanks = 256;
    std::size_t open = 0;
    for (const std::size_t last = position + longestRanks; position < last; ++position) {
      open += opensVector(at(position)) ? 1 : 0;
      if (open == 0) {
        break;
      }
      if (closesVector(at(position)) && --open == 0) {
        return position + 1;
      }
    }
    return std::nullopt;
  }

  [[nodiscard]] std::optional<Level> infixLevel(Enclosure enclosure) const {
    const Token &token = peek();
    if ((enclosure == Enclosure::Statement && token.startsLine) ||
        (enclosure == Enclosure::Vector && closesVector(token))) {
      return std::nullopt;
    }
    const auto end = endOfFunction(position_);
    if (!end) {
      return std::nullopt;
    }
    if (*end > position_ + 1) {
      return Level::Array;
    }
    // A name before `=` starts the next statement, after a bracket that was left open.
    if (token.kind == TokenKind::Name && peek(1).is("=")) {
      return std::nullopt;
    }
    const BuiltinInfo *builtin = scope.builtinOf(token);
    if (builtin == nullptr) {
      return scope.isDef(token) || token.is("outer") ? std::optional(Level::Array) : std::nullopt;
    }
    if (builtin->mostArguments != 2 || (builtin->level == Level::Comparison && enclosure == Enclosure::Vector)) {
      return std::nullopt;
    }
    return std::min(builtin->level, Level::Array);
  }

private:
  /// `endOfAtom` for each `(` that has been looked at. Without it, a run of parentheses would take quadratic time.
  mutable std::unordered_map<std::size_t, std::optional<std::size_t>> endsOfGroups_;
};

} // namespace moa::syntax
