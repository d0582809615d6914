#pragma once

#include "compiler/support/source.h"
#include "compiler/syntax/builtin.h"

#include <cstddef>
#include <cstdint>
#include <deque>
#include <string>
#include <vector>

/// A spec as it was written. A null Expression stands for text with a syntax error, which has been reported.
namespace moa::syntax {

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
  /// The `f` of `f red`, `f scan`, `f.g`, `outer.f` and `f omega<…>`.
  const Function *first = nullptr;
  /// The `g` of `f.g`.
  const Function *second = nullptr;
  /// The vector after `omega`.
  const Expression *ranks = nullptr;
  /// Levels of functions below it.
  std::size_t height = 0;
  Span where;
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
};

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
  bool inout = false;
  Identifier name;
  Identifier type;
  std::vector<Extent> extents;
  Span where;
};

struct Kernel {
  Identifier name;
  std::vector<Parameter> parameters;
  std::vector<Parameter> results;
  std::vector<const Expression *> requirements;
  std::vector<Statement> statements;
  /// Part of the body was lost to a syntax error.
  bool damaged = false;
};

/// Owns the nodes of one file, so that freeing a deep tree needs no recursion.
struct Arena {
  std::deque<Expression> expressions;
  std::deque<Function> functions;
};

struct File {
  std::vector<Identifier> uses;
  std::vector<Def> defs;
  std::vector<Kernel> kernels;
  /// Of a lone expression: the statements before it, and itself as the result.
  Def script;
  Arena arena;
};

} // namespace moa::syntax
