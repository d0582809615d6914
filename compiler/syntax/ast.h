#pragma once

#include "compiler/support/source.h"
#include "compiler/syntax/builtin.h"

#include <deque>

/// A spec as it was written. A null Expression stands for text with a syntax error, which has been reported.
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

struct Identifier {
  std::string text;
  Span where;
};

struct Expression;

/// What is applied: `+`, `softmax`, `max red`, `+.*`, `outer.*`, `f omega<1,2>`.
struct Function {
  enum class Kind : std::uint8_t { Builtin, Def, Reduce, Scan, Inner, Outer, Omega };
  Kind kind = Kind::Builtin;
  Builtin builtin = Builtin::Add;
  /// Of a Def.
  std::string name;
  /// The `f` of `f red`, `f scan`, `outer.f` and `f omega<…>`; the `f` and `g` of `f.g`.
  std::vector<const Function *> parts;
  /// The vector after `omega`.
  const Expression *ranks = nullptr;
  /// Levels of functions below it.
  std::size_t height = 0;
  Span where;

  /// The function under any omegas.
  [[nodiscard]] const Function &core() const { return kind == Kind::Omega ? parts[0]->core() : *this; }
  [[nodiscard]] bool isBuiltinAt(Level level) const { return kind == Kind::Builtin && infoOf(builtin).level == level; }
};

struct Expression {
  enum class Kind : std::uint8_t { Integer, Real, Name, Vector, Apply, Each };
  Kind kind = Kind::Integer;
  std::int64_t integer = 0;
  double real = 0;
  std::string name;
  /// Of a Name: whether a parameter, size, index or earlier statement binds it.
  bool bound = false;
  const Function *function = nullptr;
  /// A Vector's elements; the arguments of an Apply, in prefix, infix or call form; an Each's shape and body.
  std::vector<const Expression *> operands;
  /// Of an Each.
  std::vector<Identifier> indices;
  bool parenthesised = false;
  /// Levels of expressions below it.
  std::size_t height = 0;
  Span where;

  [[nodiscard]] bool applies(Level level) const { return function != nullptr && function->isBuiltinAt(level); }
};

/// Calls `visit` on the expression, then on its operands and theirs.
template <typename Visit> void forEachPart(const Expression &expression, const Visit &visit) {
  visit(expression);
  for (const Expression *operand : expression.operands) {
    forEachPart(*operand, visit);
  }
}

struct Statement {
  Identifier target;
  const Expression *value = nullptr;
};

struct Def {
  Identifier name;
  std::vector<Identifier> parameters;
  std::vector<Statement> statements;
  const Expression *result = nullptr;
};

/// `live of storage`; the storage is null without `of`.
struct Extent {
  const Expression *live = nullptr;
  const Expression *storage = nullptr;
};

struct Parameter {
  bool isResult = false;
  bool inout = false;
  Identifier name;
  Identifier type;
  std::vector<Extent> extents;
  Span where;
};

struct Kernel {
  Identifier name;
  /// The results come last.
  std::vector<Parameter> parameters;
  std::vector<const Expression *> requirements;
  std::vector<Statement> statements;
  /// Part of the body was lost to a syntax error.
  bool damaged = false;
};

struct File {
  Source source;
  /// Until it is parsed. The last is End.
  std::vector<Token> tokens;
  std::vector<Identifier> uses;
  std::vector<std::string> namesOfDefs;
  std::vector<Def> defs;
  std::vector<Kernel> kernels;
  /// Of a lone expression: the statements before it, and itself as the result.
  Def script;
  /// The nodes, so that freeing a deep tree needs no recursion.
  std::deque<Expression> expressions;
  std::deque<Function> functions;
};

} // namespace moa::syntax
