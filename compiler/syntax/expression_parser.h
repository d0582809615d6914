#pragma once

#include "compiler/syntax/lookahead.h"

#include <charconv>

namespace moa::syntax {

inline Level tighter(Level level) { return static_cast<Level>(static_cast<int>(level) + 1); }

/// `red` and `scan`, bare or under omega.
inline bool reachesOverProducts(const Function &function) {
  return function.core().kind == Function::Kind::Reduce || function.core().kind == Function::Kind::Scan;
}

inline bool isBareProduct(const Expression &expression) {
  return !expression.parenthesised && expression.applies(Level::Product);
}

/// Whether all of `digits` is a number of this type.
template <typename Number> std::errc readNumber(const std::string &digits, Number &value) {
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), value);
  return end == digits.data() + digits.size() ? error : std::errc::invalid_argument;
}

/// Precedence climbing.
class ExpressionParser : public Lookahead {
public:
  ExpressionParser(File &file, Diagnostics &diagnostics) : Lookahead(file), file_(file), diagnostics_(diagnostics) {}

protected:
  const Expression *expression(Enclosure enclosure) { return operators(Level::Or, enclosure); }
  /// After a `<`: the elements of a vector that has no commas, if it is one.
  std::optional<std::vector<const Expression *>> plainElements() {
    std::size_t count = 0;
    for (std::size_t position = position_; !closesVector(at(position)); ++position, ++count) {
      if (at(position).is("-") && (count == 0 || at(position).followsSpace) && !at(position + 1).followsSpace) {
        ++position;
      }
      const Token &token = at(position);
      const bool function = scope.declaresSizes ? isOperatorInExtent(position) : scope.isFunction(token);
      if (token.kind != TokenKind::Number && (token.kind != TokenKind::Name || function)) {
        return std::nullopt;
      }
    }
    std::vector<const Expression *> elements;
    while (elements.size() < count) {
      elements.push_back(peek().is("-") ? negation(Enclosure::Vector) : primary());
    }
    return elements;
  }

  /// Takes the bracket that matches `opening`, a `<` or `⟨`.
  void closeVector(const Token &opening) {
    const Token &token = peek();
    if (closesVector(token)) {
      advance();
      return;
    }
    Notes notes{noteAt(spanOf(opening), "in the vector that starts here")};
    if (token.is("<") && peek(1).is("<") && !peek(1).followsSpace) {
      notes.push_back(hint("{}", shiftAdvice));
    } else if (token.builtin != nullptr && token.builtin->level == Level::Comparison) {
      notes.push_back(hint("a comparison inside a vector needs parentheses"));
    } else if (token.kind == TokenKind::Number || (token.kind == TokenKind::Name && !token.startsLine)) {
      notes.push_back(hint("commas may be left out only if all the elements are plain numbers and names"));
    }
    unexpected(opening.is("<") ? "',' or '>'" : "',' or '⟩'", std::move(notes));
  }

  File &file_;
  Diagnostics &diagnostics_;
  /// Levels of the parser's recursion. Whoever goes on after an error resets it.
  std::size_t nesting_ = 0;

private:
  using Kind = Expression::Kind;

  Expression *operators(Level loosest, Enclosure enclosure) {
    limitNesting(nesting_++, peek());
    const Token &first = peek();
    Expression *left = operand(enclosure);
    bool compared = false;
    for (auto level = infixLevel(enclosure); level && *level >= loosest; level = infixLevel(enclosure)) {
      const bool isBound = scope.isValue(peek()) && !peek(1).is(".") && !isOmega(position_ + 1);
      const Function *infix = function();
      if (isBound) {
        diagnostics_.push_back(
            warningAt("value-as-operator", infix->where,
                      fmt::format("'{}' is bound to a value, but between two operands it can only be the operator",
                                  textOf(infix->where)),
                      {hint("to multiply by the value, write `*` on each side; for the operator, rename the value")}));
      }
      if (*level == Level::Comparison && compared) {
        throwError("chained-comparison", infix->where, "comparisons do not chain",
                   {hint("write `a < b and b < c`, or put the first comparison in parentheses")});
      }
      compared = *level == Level::Comparison;
      const Expression *right = operators(*level == Level::Array ? Level::Array : tighter(*level), enclosure);
      if (*level == Level::Product && infix->builtin != Builtin::Multiply) {
        warnOfReach(*infix, *right);
      }
      left = applied(infix, {left, right}, first);
    }
    --nesting_;
    return left;
  }

  Expression *operand(Enclosure enclosure) {
    const Token &first = peek();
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
    if (first.is("+") && peek(1).kind == TokenKind::Number) {
      advance();
    }
    return primary();
  }

  Expression *negation(Enclosure enclosure) {
    const Token &minus = peek();
    const Function *function = functionAtom();
    const Token &next = peek();
    if (next.kind == TokenKind::Number && !next.followsSpace) {
      return number(&minus);
    }
    // After `-rho` or `-max red`, the operand has taken in all the array operators anyway.
    const bool direct = next.kind == TokenKind::Name && !next.followsSpace;
    return applied(function, {direct ? operand(enclosure) : operators(Level::Negation, enclosure)}, minus);
  }

  Expression *application(Enclosure enclosure) {
    const Token &first = peek();
    const Function *prefix = function();
    const bool named = prefix->kind == Function::Kind::Def || prefix->isBuiltinAt(Level::Call);
    const bool reaches = reachesOverProducts(*prefix);
    if (opensArguments(position_, enclosure) && !reaches) {
      // `tran(A) +.* B` is a call, but in `tran (A) +.* B` the parenthesis only starts the operand.
      const bool several = prefix->kind == Function::Kind::Omega
                               ? prefix->ranks->operands.size() > 1
                               : prefix->kind != Function::Kind::Builtin || infoOf(prefix->builtin).fewestArguments > 1;
      if (named || several || !peek().followsSpace) {
        std::vector<const Expression *> arguments;
        listAfter(advance(), [&] { arguments.push_back(expression(Enclosure::Parentheses)); });
        return applied(prefix, std::move(arguments), first);
      }
    }
    requireOperand(*prefix);
    return applied(prefix, {operators(reaches ? Level::Product : Level::Array, enclosure)}, first);
  }

  void requireOperand(const Function &prefix) const {
    const Token &next = peek();
    const bool builtin = prefix.kind == Function::Kind::Builtin;
    const bool needsMore = builtin && infoOf(prefix.builtin).fewestArguments > 1;
    const bool startsOperand = next.kind != TokenKind::Symbol || next.is("(") || next.is("-") || opensVector(next) ||
                               startsApplication(Enclosure::Parentheses);
    const bool nextStatement = next.startsLine && peek(1).is("=");
    if (!needsMore && startsOperand && !nextStatement && !atEnd()) {
      return;
    }
    Notes notes;
    if (builtin && prefix.builtin == Builtin::Pi) {
      notes.push_back(hint("`pi v` is the product of a vector; for the number, write 3.141592653589793"));
    }
    throwError("missing-operand", prefix.where,
               fmt::format("'{}' is a function, and needs {}", textOf(prefix.where),
                           needsMore ? "more operands than it has here" : "an operand"),
               std::move(notes));
  }

  Expression *primary() {
    const Token &first = peek();
    if (first.kind == TokenKind::Number) {
      return number(nullptr);
    }
    if (first.kind == TokenKind::Name) {
      const bool bound = scope.isValue(advance());
      if (!bound && scope.declaresSizes) {
        scope.values.emplace(first.text);
      }
      return store({.kind = Kind::Name, .name = std::string(first.text), .bound = bound, .where = spanOf(first)});
    }
    if (opensVector(first)) {
      return vector();
    }
    if (!accept("(")) {
      const bool power = first.is("*") && !first.followsSpace && previous().is("*");
      unexpected("an expression", power ? Notes{hint("a power is `pow(a, b)`")} : Notes{});
    }
    Expression *inside = operators(Level::Or, Enclosure::Parentheses);
    expectClosing(")", first);
    inside->parenthesised = true;
    inside->where.begin = first.begin;
    inside->where.end = spanFrom(first).end;
    return inside;
  }

  Expression *number(const Token *minus) {
    const Token &token = advance();
    std::string digits = fmt::format("{}{}", minus != nullptr ? "-" : "", token.text);
    if (const std::size_t sign = digits.find("−"); sign != std::string::npos) {
      digits.replace(sign, std::string_view("−").size(), "-");
    }
    Expression literal{.kind = token.text.find_first_of(".eE") == std::string_view::npos ? Kind::Integer : Kind::Real,
                       .where = spanFrom(minus != nullptr ? *minus : token)};
    const bool integer = literal.kind == Kind::Integer;
    const std::errc error = integer ? readNumber(digits, literal.integer) : readNumber(digits, literal.real);
    if (error == std::errc::result_out_of_range) {
      throwError("number-out-of-range", literal.where,
                 fmt::format("this number is outside the range of {}", integer ? "i64" : "f64"));
    }
    if (error != std::errc()) {
      throwError("malformed-number", literal.where, fmt::format("'{}' is not a number", token.text),
                 {hint("numbers look like `12`, `0.5` and `1e-5`, with no suffix; a product needs `*`")});
    }
    return store(std::move(literal));
  }

  Expression *vector() {
    const Token &opening = advance();
    std::vector<const Expression *> elements;
    if (auto plain = plainElements()) {
      elements = std::move(*plain);
    } else {
      elements.push_back(expression(Enclosure::Vector));
      while (accept(",") && !closesVector(peek())) {
        elements.push_back(expression(Enclosure::Vector));
      }
    }
    closeVector(opening);
    return store({.kind = Kind::Vector, .operands = std::move(elements), .where = spanFrom(opening)});
  }

  Expression *each(Enclosure enclosure) {
    const Token &first = advance();
    const std::vector<Identifier> indices = eachIndices();
    expect("in", "and a shape after the indices");
    const Expression *shape = eachShape();
    for (const Identifier &index : indices) {
      scope.values.insert(index.text);
    }
    const Expression *body = expression(enclosure);
    for (const Identifier &index : indices) {
      scope.values.erase(scope.values.find(index.text));
    }
    return store({.kind = Kind::Each, .operands = {shape, body}, .indices = indices, .where = spanFrom(first)});
  }

  std::vector<Identifier> eachIndices() {
    constexpr std::string_view role = "the name of an index";
    if (!opensVector(peek())) {
      return {expectName(role)};
    }
    const Token &opening = advance();
    std::vector<Identifier> indices;
    while (!closesVector(peek()) && !peek().is("in")) {
      indices.push_back(expectName(role));
      accept(",");
    }
    closeVector(opening);
    return indices;
  }

  const Expression *eachShape() {
    const std::size_t start = position_;
    try {
      const Expression *shape = expression(Enclosure::Parentheses);
      expect(":", "after the shape");
      return shape;
    } catch (const UserError &) {
      // Without the colon, the `<` that starts the body has been read as a comparison.
      std::size_t end = start;
      while (at(end).kind == TokenKind::Name && scope.isFunction(at(end))) {
        ++end;
      }
      end = endOfRanks(end).value_or(end + 1);
      if (!at(end).is("<") || position_ <= end) {
        throw;
      }
      position_ = end;
      unexpected("':' after the shape");
    }
  }

  Expression *store(Expression expression) {
    for (const Expression *operand : expression.operands) {
      expression.height = std::max(expression.height, operand->height + 1);
    }
    if (expression.height >= limits::depth) {
      throwError("too-deep", expression.where,
                 fmt::format("this expression chains more operations than the limit of {}", limits::depth),
                 {hint("give names to its parts")});
    }
    return &file_.expressions.emplace_back(std::move(expression));
  }

  Expression *applied(const Function *function, std::vector<const Expression *> arguments, const Token &first) {
    Span where = spanFrom(first);
    where.caret = function->where.begin;
    return store({.kind = Kind::Apply, .function = function, .operands = std::move(arguments), .where = where});
  }

  void warnOfReach(const Function &division, const Expression &divisor) {
    if (divisor.kind != Kind::Apply || divisor.parenthesised || !reachesOverProducts(*divisor.function) ||
        !isBareProduct(*divisor.operands.back())) {
      return;
    }
    const Expression &product = *divisor.operands.back();
    const Expression *factor = &product;
    while (isBareProduct(*factor)) {
      factor = factor->operands.front();
    }
    const std::string_view text = textOf(divisor.where);
    const std::size_t split = factor->where.end - divisor.where.begin;
    Span where = divisor.where;
    where.caret = product.function->where.begin;
    diagnostics_.push_back(
        warningAt("reduction-reach", where,
                  fmt::format("'{}' reaches over '{}', so all of this is the divisor; add parentheses",
                              textOf(divisor.function->where), textOf(product.function->where)),
                  {hint("to keep this meaning, write `{} ({})`", textOf(division.where), text),
                   hint("to divide by the reduction alone, write `{} ({}){}`", textOf(division.where),
                        text.substr(0, split), text.substr(split))}));
  }

  const Function *function() {
    limitNesting(nesting_++, peek());
    const Token &first = peek();
    const Function *result = nullptr;
    if (accept("outer")) {
      expect(".", "and an operator, as in `outer.*`");
      result = store({.kind = Function::Kind::Outer, .parts = {functionAtom()}}, first);
    } else {
      result = functionAtom();
      if (accept("red")) {
        result = store({.kind = Function::Kind::Reduce, .parts = {result}}, first);
      } else if (accept("scan")) {
        result = store({.kind = Function::Kind::Scan, .parts = {result}}, first);
      } else if (accept(".")) {
        result = store({.kind = Function::Kind::Inner, .parts = {result, functionAtom()}}, first);
      }
    }
    while (isOmega(position_)) {
      advance();
      if (!opensVector(peek())) {
        unexpected("the ranks of the cells, as in `omega<1,2>`");
      }
      result = store({.kind = Function::Kind::Omega, .parts = {result}, .ranks = vector()}, first);
    }
    --nesting_;
    return result;
  }

  const Function *functionAtom() {
    const Token &token = peek();
    if (accept("(")) {
      const Function *inside = function();
      expectClosing(")", token);
      return inside;
    }
    if (const BuiltinInfo *builtin = scope.builtinOf(token)) {
      advance();
      return store({.kind = Function::Kind::Builtin, .builtin = builtin->builtin}, token);
    }
    if (token.kind != TokenKind::Name) {
      unexpected("an operator or the name of a function");
    }
    // A value cannot stand here, so it does not hide a def.
    if (scope.isValue(token) && !scope.defs.contains(token.text)) {
      Notes notes;
      if (peek(1).is("(")) {
        notes.push_back(hint("select with `<i> psi {0}`, or multiply with `{0} * (…)`", token.text));
      } else if (peek(1).is(".")) {
        notes.push_back(
            hint("an array has no members; its transpose is `tran {0}`, and its shape `rho {0}`", token.text));
      }
      throwError("not-a-function", spanOf(token), fmt::format("'{}' is a value, not a function", token.text),
                 std::move(notes));
    }
    advance();
    return store({.kind = Function::Kind::Def, .name = std::string(token.text)}, token);
  }

  const Function *store(Function function, const Token &first) {
    function.where = spanFrom(first);
    for (const Function *part : function.parts) {
      function.height = std::max(function.height, part->height + 1);
    }
    limitNesting(function.height, first);
    return &file_.functions.emplace_back(std::move(function));
  }
};

} // namespace moa::syntax
