// function = ( atom [ "red" | "scan" | "." atom ] | "outer" "." atom ) { "omega" vector }
// atom     = operator | NAME | "(" function ")"

#include "compiler/syntax/expression_parser.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace moa::syntax {
namespace {

constexpr std::size_t longestRanks = 256;

} // namespace

bool ExpressionParser::isOmega(std::size_t position) const {
  const Token &token = cursor_->at(position);
  return token.is("omega") || (token.kind == TokenKind::Name && token.text == "Ω" &&
                               opensVector(cursor_->at(position + 1)) && !scope_->isValue(token));
}

std::optional<std::size_t> ExpressionParser::endOfRanks(std::size_t position) const {
  std::size_t open = 0;
  for (const std::size_t last = position + longestRanks; position < last; ++position) {
    open += opensVector(cursor_->at(position)) ? 1 : 0;
    if (open == 0) {
      break;
    }
    if (closesVector(cursor_->at(position)) && --open == 0) {
      return position + 1;
    }
  }
  return std::nullopt;
}

std::optional<std::size_t> ExpressionParser::endOfAtom(std::size_t position, std::size_t depth) const {
  const Token &token = cursor_->at(position);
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
  const Token &inside = cursor_->at(position + 1);
  if (inside.kind == TokenKind::Name && cursor_->at(position + 2).is(")") &&
      (scope_->declaresSizes || !scope_->isFunction(inside))) {
    return std::nullopt;
  }
  const auto end = endOfFunction(position + 1, depth + 1);
  return endsOfGroups_[position] = end && cursor_->at(*end).is(")") ? std::optional(*end + 1) : std::nullopt;
}

std::optional<std::size_t> ExpressionParser::endOfFunction(std::size_t position, std::size_t depth) const {
  std::optional<std::size_t> end = cursor_->at(position).is("outer") ? position + 1 : endOfAtom(position, depth);
  if (end && cursor_->at(*end).is(".")) {
    end = endOfAtom(*end + 1, depth);
  } else if (end && (cursor_->at(*end).is("red") || cursor_->at(*end).is("scan"))) {
    ++*end;
  }
  while (end && isOmega(*end)) {
    // Malformed ranks still make a function, so that the error is reported where they are.
    end = endOfRanks(*end + 1).value_or(*end + 1);
  }
  return end;
}

std::optional<Level> ExpressionParser::infixLevel(Enclosure enclosure) const {
  const Token &token = cursor_->peek();
  if ((enclosure == Enclosure::Statement && token.startsLine) ||
      (enclosure == Enclosure::Vector && closesVector(token))) {
    return std::nullopt;
  }
  const auto end = endOfFunction(cursor_->position());
  if (!end) {
    return std::nullopt;
  }
  if (*end > cursor_->position() + 1) {
    return Level::Array;
  }
  // A name before `=` starts the next statement, after a bracket that was left open.
  if (token.kind == TokenKind::Name && cursor_->peek(1).is("=")) {
    return std::nullopt;
  }
  const BuiltinInfo *builtin = scope_->builtinOf(token);
  if (builtin == nullptr) {
    return scope_->isDef(token) || token.is("outer") ? std::optional(Level::Array) : std::nullopt;
  }
  if (builtin->mostArguments != 2) {
    return std::nullopt;
  }
  if (builtin->level == Level::Comparison && enclosure == Enclosure::Vector) {
    return std::nullopt;
  }
  return std::min(builtin->level, Level::Array);
}

bool ExpressionParser::opensArguments(std::size_t position, Enclosure enclosure) const {
  const Token &token = cursor_->at(position);
  return token.is("(") && (enclosure != Enclosure::Statement || !token.startsLine) && !endOfAtom(position, 0);
}

/// `<tau A>` counts the elements of a parameter, but `<dim>` and `<dim - 1>` declare a size.
bool ExpressionParser::isOperatorInExtent(std::size_t position) const {
  const Token &token = cursor_->at(position);
  const Token &next = cursor_->at(position + 1);
  return scope_->isFunction(token) &&
         (next.is("(") || scope_->isValue(next) || (next.kind == TokenKind::Name && scope_->isFunction(next)));
}

bool ExpressionParser::startsApplication(Enclosure enclosure) const {
  const Token &token = cursor_->peek();
  const std::size_t position = cursor_->position();
  const auto end = endOfFunction(position);
  if (!end || *end > position + 1) {
    return end.has_value();
  }
  if (token.kind != TokenKind::Name) {
    return token.is("outer") || token.builtin->level >= Level::Array;
  }
  if (opensArguments(*end, enclosure)) {
    return true;
  }
  return scope_->declaresSizes ? isOperatorInExtent(position) : scope_->isFunction(token);
}

const Function *ExpressionParser::store(Function function, const Token &first) {
  function.where = cursor_->spanFrom(first);
  for (const Function *part : {function.first, function.second}) {
    function.height = std::max(function.height, part == nullptr ? 0 : part->height + 1);
  }
  limitNesting(function.height, first);
  return &arena_->functions.emplace_back(std::move(function));
}

const Function *ExpressionParser::functionAtom() {
  const Token &token = cursor_->peek();
  if (cursor_->accept("(")) {
    const Function *inside = function();
    cursor_->expectClosing(")", token);
    return inside;
  }
  if (const BuiltinInfo *builtin = scope_->builtinOf(token)) {
    cursor_->advance();
    return store({.kind = Function::Kind::Builtin, .builtin = builtin->builtin}, token);
  }
  if (token.kind != TokenKind::Name) {
    cursor_->unexpected("an operator or the name of a function");
  }
  // A value cannot stand here, so it does not hide a def.
  if (scope_->isValue(token) && !scope_->defs.contains(token.text)) {
    std::vector<Note> notes;
    if (cursor_->peek(1).is("(")) {
      notes.push_back({.message = fmt::format("select with `<i> psi {0}`, or multiply with `{0} * (…)`", token.text)});
    } else if (cursor_->peek(1).is(".")) {
      notes.push_back(
          {.message = fmt::format("an array has no members; its transpose is `tran {0}`, and its shape `rho {0}`",
                                  token.text)});
    }
    syntaxError("not-a-function", cursor_->spanOf(token), fmt::format("'{}' is a value, not a function", token.text),
                std::move(notes));
  }
  cursor_->advance();
  return store({.kind = Function::Kind::Def, .name = std::string(token.text)}, token);
}

const Function *ExpressionParser::function() {
  const Nested nested(*this);
  const Token &first = cursor_->peek();
  const Function *result = nullptr;
  if (cursor_->accept("outer")) {
    cursor_->expect(".", "and an operator, as in `outer.*`");
    result = store({.kind = Function::Kind::Outer, .first = functionAtom()}, first);
  } else {
    result = functionAtom();
    if (cursor_->accept("red")) {
      result = store({.kind = Function::Kind::Reduce, .first = result}, first);
    } else if (cursor_->accept("scan")) {
      result = store({.kind = Function::Kind::Scan, .first = result}, first);
    } else if (cursor_->accept(".")) {
      result = store({.kind = Function::Kind::Inner, .first = result, .second = functionAtom()}, first);
    }
  }
  while (isOmega(cursor_->position())) {
    cursor_->advance();
    if (!opensVector(cursor_->peek())) {
      cursor_->unexpected("the ranks of the cells, as in `omega<1,2>`");
    }
    result = store({.kind = Function::Kind::Omega, .first = result, .ranks = vector()}, first);
  }
  return result;
}

} // namespace moa::syntax
