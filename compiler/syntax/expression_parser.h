#pragma once

#include "compiler/support/diagnostic.h"
#include "compiler/syntax/ast.h"
#include "compiler/syntax/cursor.h"
#include "compiler/syntax/scope.h"

#include <cstddef>
#include <cstdint>
#include <optional>
#include <unordered_map>
#include <vector>

namespace moa::syntax {

/// What surrounds an expression: a line ending closes it only in a Statement, and `>` does only in a Vector.
enum class Enclosure : std::uint8_t { Statement, Parentheses, Vector };

/// Precedence climbing. The operands are in expression_parser.cpp and the functions in function_parser.cpp.
class ExpressionParser {
public:
  ExpressionParser(Cursor &cursor, Scope &scope, Arena &arena, Diagnostics &warnings)
      : cursor_(&cursor), scope_(&scope), arena_(&arena), warnings_(&warnings) {}

  const Expression *expression(Enclosure enclosure) { return operators(Level::Or, enclosure); }
  /// After a `<`: the elements of a vector that has no commas, if it is one.
  std::optional<std::vector<const Expression *>> plainElements();
  /// Takes the bracket that matches `opening`, a `<` or `⟨`.
  void closeVector(const Token &opening);

private:
  /// Counts a level of the parser's recursion while it lives.
  class Nested {
  public:
    explicit Nested(ExpressionParser &parser);
    Nested(const Nested &) = delete;
    Nested &operator=(const Nested &) = delete;
    ~Nested() { --*nesting_; }

  private:
    std::size_t *nesting_;
  };

  void limitNesting(std::size_t depth, const Token &token) const;
  Expression *operators(Level loosest, Enclosure enclosure);
  Expression *operand(Enclosure enclosure);
  Expression *negation(Enclosure enclosure);
  Expression *application(Enclosure enclosure);
  void requireOperand(const Function &prefix) const;
  Expression *call(const Function *function, const Token &first);
  Expression *primary();
  Expression *name();
  Expression *number(const Token *minus);
  Expression *vector();
  Expression *each(Enclosure enclosure);
  std::vector<Identifier> eachIndices();
  const Expression *eachShape();
  Expression *store(Expression expression);
  Expression *applied(const Function *function, std::vector<const Expression *> arguments, const Token &first);
  void warnOfReach(const Function &division, const Expression &divisor);

  [[nodiscard]] bool isOmega(std::size_t position) const;
  [[nodiscard]] bool opensArguments(std::size_t position, Enclosure enclosure) const;
  [[nodiscard]] bool isOperatorInExtent(std::size_t position) const;
  [[nodiscard]] bool startsApplication(Enclosure enclosure) const;
  /// The position after the function that starts at `position`, if one does.
  [[nodiscard]] std::optional<std::size_t> endOfFunction(std::size_t position, std::size_t depth = 0) const;
  [[nodiscard]] std::optional<std::size_t> endOfAtom(std::size_t position, std::size_t depth) const;
  [[nodiscard]] std::optional<std::size_t> endOfRanks(std::size_t position) const;
  [[nodiscard]] std::optional<Level> infixLevel(Enclosure enclosure) const;
  const Function *function();
  const Function *functionAtom();
  const Function *store(Function function, const Token &first);

  Cursor *cursor_;
  Scope *scope_;
  Arena *arena_;
  Diagnostics *warnings_;
  std::size_t nesting_ = 0;
  /// `endOfAtom` for each `(` that has been looked at. Without it, a run of parentheses would take quadratic time.
  mutable std::unordered_map<std::size_t, std::optional<std::size_t>> endsOfGroups_;
};

inline bool opensVector(const Token &token) { return token.is("<") || token.is("⟨"); }
inline bool closesVector(const Token &token) { return token.is(">") || token.is("⟩"); }

} // namespace moa::syntax
