#include "compiler/syntax/expression_parser.h"

#include "compiler/support/error.h"
#include "compiler/support/limits.h"
#include "compiler/syntax/habits.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <utility>

namespace moa::syntax {
namespace {

using Kind = Expression::Kind;

Level tighter(Level level) { return static_cast<Level>(static_cast<int>(level) + 1); }

/// `red` and `scan`, bare or under omega.
bool reachesOverProducts(const Function &function) {
  return function.kind == Function::Kind::Omega
             ? reachesOverProducts(*function.first)
             : function.kind == Function::Kind::Reduce || function.kind == Function::Kind::Scan;
}

bool isBuiltinAt(const Function &function, Level level) {
  return function.kind == Function::Kind::Builtin && infoOf(function.builtin).level == level;
}

bool isBare(const Expression &expression, Level level) {
  return expression.kind == Kind::Apply && !expression.parenthesised && isBuiltinAt(*expression.function, level);
}

/// Whether all of `digits` is a number of this type.
template <typename Number> std::errc readNumber(const std::string &digits, Number &value) {
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
  return end == digits.data() + digits.size() ? error : std::errc::invalid_argument;
}

} // namespace

void ExpressionParser::limitNesting(std::size_t depth, const Token &token) const {
  if (depth > limits::nesting) {
    syntaxError("too-deep", cursor_->spanOf(token),
                fmt::format("this expression is nested more deeply than the limit of {}", limits::nesting),
                {{.message = "give names to its parts"}});
  }
}

ExpressionParser::Nested::Nested(ExpressionParser &parser) : nesting_(&parser.nesting_) {
  parser.limitNesting(*nesting_, parser.cursor_->peek());
  ++*nesting_;
}

Expression *ExpressionParser::store(Expression expression) {
  for (const Expression *operand : expression.operands) {
    expression.height = std::max(expression.height, operand->height + 1);
  }
  if (expression.height >= limits::depth) {
    syntaxError("too-deep", expression.where,
                fmt::format("this expression chains more operations than the limit of {}", limits::depth),
                {{.message = "give names to its parts"}});
  }
  return &arena_->expressions.emplace_back(std::move(expression));
}

Expression *ExpressionParser::applied(const Function *function, std::vector<const Expression *> arguments,
                                      const Token &first) {
  Span where = cursor_->spanFrom(first);
  where.caret = function->where.begin;
  return store({.kind = Kind::Apply, .function = function, .operands = std::move(arguments), .where = where});
}

Expression *ExpressionParser::operators(Level loosest, Enclosure enclosure) {
  const Nested nested(*this);
  const Token &first = cursor_->peek();
  Expression *left = operand(enclosure);
  bool compared = false;
  for (auto level = infixLevel(enclosure); level && *level >= loosest; level = infixLevel(enclosure)) {
    const bool isBound =
        scope_->isValue(cursor_->peek()) && !cursor_->peek(1).is(".") && !isOmega(cursor_->position() + 1);
    const Function *infix = function();
    if (isBound) {
      warnings_->push_back(
          {.severity = Severity::Warning,
           .code = "value-as-operator",
           .where = infix->where,
           .message = fmt::format("'{}' is bound to a value, but between two operands it can only be the operator",
                                  textOf(infix->where)),
           .notes = {
               {.message = "to multiply by the value, write `*` on each side; for the operator, rename the value"}}});
    }
    if (*level == Level::Comparison && compared) {
      syntaxError("chained-comparison", infix->where, "comparisons do not chain",
                  {{.message = "write `a < b and b < c`, or put the first comparison in parentheses"}});
    }
    compared = *level == Level::Comparison;
    const Expression *right = operators(*level == Level::Array ? Level::Array : tighter(*level), enclosure);
    if (*level == Level::Product && infix->builtin != Builtin::Multiply) {
      warnOfReach(*infix, *right);
    }
    left = applied(infix, {left, right}, first);
  }
  return left;
}

void ExpressionParser::warnOfReach(const Function &division, const Expression &divisor) {
  if (divisor.kind != Kind::Apply || divisor.parenthesised || !reachesOverProducts(*divisor.function) ||
      !isBare(*divisor.operands.back(), Level::Product)) {
    return;
  }
  const Expression &product = *divisor.operands.back();
  const Expression *factor = &product;
  while (isBare(*factor, Level::Product)) {
    factor = factor->operands.front();
  }
  const std::string_view text = textOf(divisor.where);
  const std::size_t split = factor->where.end - divisor.where.begin;
  Span where = divisor.where;
  where.caret = product.function->where.begin;
  warnings_->push_back(
      {.severity = Severity::Warning,
       .code = "reduction-reach",
       .where = where,
       .message = fmt::format("'{}' reaches over '{}', so all of this is the divisor; add parentheses",
                              textOf(divisor.function->where), textOf(product.function->where)),
       .notes = {{.message = fmt::format("to keep this meaning, write `{} ({})`", textOf(division.where), text)},
                 {.message = fmt::format("to divide by the reduction alone, write `{} ({}){}`", textOf(division.where),
                                         text.substr(0, split), text.substr(split))}}});
}

Expression *ExpressionParser::operand(Enclosure enclosure) {
  const Token &first = cursor_->peek();
  if (first.is("each")) {
    return each(enclosure);
  }
  if (startsApplication(enclosure)) {
    return application(enclosure);
  }
  if (first.is("-")) {
    return negation(enclosure);
  }
  if (first.is("not")) {
    const Function *function = functionAtom();
    return applied(function, {operators(Level::Not, enclosure)}, first);
  }
  if (first.is("+") && cursor_->peek(1).kind == TokenKind::Number) {
    cursor_->advance();
  }
  return primary();
}

Expression *ExpressionParser::negation(Enclosure enclosure) {
  const Token &minus = cursor_->peek();
  const Function *function = functionAtom();
  const Token &next = cursor_->peek();
  if (next.kind == TokenKind::Number && !next.followsSpace) {
    return number(&minus);
  }
  // After `-rho` or `-max red`, the operand has taken in all the array operators anyway.
  const bool direct = next.kind == TokenKind::Name && !next.followsSpace;
  return applied(function, {direct ? operand(enclosure) : operators(Level::Negation, enclosure)}, minus);
}

Expression *ExpressionParser::application(Enclosure enclosure) {
  const Token &first = cursor_->peek();
  const Function *prefix = function();
  const bool named = prefix->kind == Function::Kind::Def || isBuiltinAt(*prefix, Level::Call);
  const bool reaches = reachesOverProducts(*prefix);
  if (opensArguments(cursor_->position(), enclosure) && !reaches) {
    // `tran(A) +.* B` is a call, but in `tran (A) +.* B` the parenthesis only starts the operand.
    const bool several = prefix->kind == Function::Kind::Omega
                             ? prefix->ranks->operands.size() > 1
                             : prefix->kind != Function::Kind::Builtin || infoOf(prefix->builtin).fewestArguments > 1;
    if (named || several || !cursor_->peek().followsSpace) {
      return call(prefix, first);
    }
  }
  requireOperand(*prefix);
  return applied(prefix, {operators(reaches ? Level::Product : Level::Array, enclosure)}, first);
}

void ExpressionParser::requireOperand(const Function &prefix) const {
  const Token &next = cursor_->peek();
  const bool builtin = prefix.kind == Function::Kind::Builtin;
  const bool needsMore = builtin && infoOf(prefix.builtin).fewestArguments > 1;
  const bool startsOperand = next.kind != TokenKind::Symbol || next.is("(") || next.is("-") || opensVector(next) ||
                             startsApplication(Enclosure::Parentheses);
  const bool nextStatement = next.startsLine && cursor_->peek(1).is("=");
  if (!needsMore && startsOperand && !nextStatement && !cursor_->atEnd()) {
    return;
  }
  std::vector<Note> notes;
  if (builtin && prefix.builtin == Builtin::Pi) {
    notes.push_back({.message = "`pi v` is the product of a vector; for the number, write 3.141592653589793"});
  }
  syntaxError("missing-operand", prefix.where,
              fmt::format("'{}' is a function, and needs {}", textOf(prefix.where),
                          needsMore ? "more operands than it has here" : "an operand"),
              std::move(notes));
}

Expression *ExpressionParser::call(const Function *function, const Token &first) {
  const Token &opening = cursor_->advance();
  std::vector<const Expression *> arguments;
  while (!cursor_->peek().is(")")) {
    arguments.push_back(expression(Enclosure::Parentheses));
    if (!cursor_->accept(",")) {
      break;
    }
  }
  cursor_->expectClosing(")", opening);
  return applied(function, std::move(arguments), first);
}

Expression *ExpressionParser::primary() {
  const Token &first = cursor_->peek();
  if (first.kind == TokenKind::Number) {
    return number(nullptr);
  }
  if (first.kind == TokenKind::Name) {
    return name();
  }
  if (opensVector(first)) {
    return vector();
  }
  if (!cursor_->accept("(")) {
    const bool power = first.is("*") && !first.followsSpace && cursor_->at(cursor_->position() - 1).is("*");
    cursor_->unexpected("an expression",
                        power ? std::vector<Note>{{.message = "a power is `pow(a, b)`"}} : std::vector<Note>{});
  }
  Expression *inside = operators(Level::Or, Enclosure::Parentheses);
  cursor_->expectClosing(")", first);
  inside->parenthesised = true;
  inside->where.begin = first.begin;
  inside->where.end = cursor_->spanFrom(first).end;
  return inside;
}

Expression *ExpressionParser::name() {
  const Token &token = cursor_->advance();
  const bool bound = scope_->isValue(token);
  if (!bound && scope_->declaresSizes) {
    scope_->values.emplace(token.text);
  }
  return store({.kind = Kind::Name, .name = std::string(token.text), .bound = bound, .where = cursor_->spanOf(token)});
}

Expression *ExpressionParser::number(const Token *minus) {
  const Token &token = cursor_->advance();
  std::string digits = fmt::format("{}{}", minus != nullptr ? "-" : "", token.text);
  if (const std::size_t sign = digits.find("−"); sign != std::string::npos) {
    digits.replace(sign, std::string_view("−").size(), "-");
  }
  Expression literal{.kind = token.text.find_first_of(".eE") == std::string_view::npos ? Kind::Integer : Kind::Real,
                     .where = cursor_->spanFrom(minus != nullptr ? *minus : token)};
  const bool integer = literal.kind == Kind::Integer;
  const std::errc error = integer ? readNumber(digits, literal.integer) : readNumber(digits, literal.real);
  if (error == std::errc::result_out_of_range) {
    syntaxError("number-out-of-range", literal.where,
                fmt::format("this number is outside the range of {}", integer ? "i64" : "f64"));
  }
  if (error != std::errc()) {
    syntaxError("malformed-number", literal.where, fmt::format("'{}' is not a number", token.text),
                {{.message = "numbers look like `12`, `0.5` and `1e-5`, with no suffix; a product needs `*`"}});
  }
  return store(std::move(literal));
}

std::optional<std::vector<const Expression *>> ExpressionParser::plainElements() {
  std::size_t count = 0;
  for (std::size_t position = cursor_->position(); !closesVector(cursor_->at(position)); ++position, ++count) {
    if (cursor_->at(position).is("-") && (count == 0 || cursor_->at(position).followsSpace) &&
        !cursor_->at(position + 1).followsSpace) {
      ++position;
    }
    const Token &token = cursor_->at(position);
    const bool function = scope_->declaresSizes ? isOperatorInExtent(position) : scope_->isFunction(token);
    if (token.kind != TokenKind::Number && (token.kind != TokenKind::Name || function)) {
      return std::nullopt;
    }
  }
  std::vector<const Expression *> elements;
  while (elements.size() < count) {
    elements.push_back(cursor_->peek().is("-") ? negation(Enclosure::Vector) : primary());
  }
  return elements;
}

void ExpressionParser::closeVector(const Token &opening) {
  const Token &token = cursor_->peek();
  if (closesVector(token)) {
    cursor_->advance();
    return;
  }
  std::vector<Note> notes{{.where = cursor_->spanOf(opening), .message = "in the vector that starts here"}};
  if (token.is("<") && cursor_->peek(1).is("<") && !cursor_->peek(1).followsSpace) {
    notes.push_back({.message = std::string(shiftAdvice)});
  } else if (token.builtin != nullptr && token.builtin->level == Level::Comparison) {
    notes.push_back({.message = "a comparison inside a vector needs parentheses"});
  } else if (token.kind == TokenKind::Number || (token.kind == TokenKind::Name && !token.startsLine)) {
    notes.push_back({.message = "commas may be left out only if all the elements are plain numbers and names"});
  }
  cursor_->unexpected(opening.is("<") ? "',' or '>'" : "',' or '⟩'", std::move(notes));
}

Expression *ExpressionParser::vector() {
  const Token &opening = cursor_->advance();
  std::vector<const Expression *> elements;
  if (auto plain = plainElements()) {
    elements = std::move(*plain);
  } else {
    elements.push_back(expression(Enclosure::Vector));
    while (cursor_->accept(",") && !closesVector(cursor_->peek())) {
      elements.push_back(expression(Enclosure::Vector));
    }
  }
  closeVector(opening);
  return store({.kind = Kind::Vector, .operands = std::move(elements), .where = cursor_->spanFrom(opening)});
}

std::vector<Identifier> ExpressionParser::eachIndices() {
  constexpr std::string_view role = "the name of an index";
  if (!opensVector(cursor_->peek())) {
    return {cursor_->expectName(role)};
  }
  const Token &opening = cursor_->advance();
  std::vector<Identifier> indices;
  while (!closesVector(cursor_->peek()) && !cursor_->peek().is("in")) {
    indices.push_back(cursor_->expectName(role));
    cursor_->accept(",");
  }
  closeVector(opening);
  return indices;
}

const Expression *ExpressionParser::eachShape() {
  const std::size_t start = cursor_->position();
  try {
    const Expression *shape = expression(Enclosure::Parentheses);
    cursor_->expect(":", "after the shape");
    return shape;
  } catch (const UserError &) {
    // Without the colon, the `<` that starts the body has been read as a comparison.
    std::size_t end = start;
    while (cursor_->at(end).kind == TokenKind::Name && scope_->isFunction(cursor_->at(end))) {
      ++end;
    }
    end = endOfRanks(end).value_or(end + 1);
    if (!cursor_->at(end).is("<") || cursor_->position() <= end) {
      throw;
    }
    cursor_->moveTo(end);
    cursor_->unexpected("':' after the shape");
  }
}

Expression *ExpressionParser::each(Enclosure enclosure) {
  const Token &first = cursor_->advance();
  const std::vector<Identifier> indices = eachIndices();
  cursor_->expect("in", "and a shape after the indices");
  const Expression *shape = eachShape();
  for (const Identifier &index : indices) {
    scope_->values.insert(index.text);
  }
  const Expression *body = expression(enclosure);
  for (const Identifier &index : indices) {
    scope_->values.erase(scope_->values.find(index.text));
  }
  return store({.kind = Kind::Each, .operands = {shape, body}, .indices = indices, .where = cursor_->spanFrom(first)});
}

} // namespace moa::syntax
