#pragma once

#include "compiler/symbolic/expr.h"
#include "compiler/symbolic/facts.h"

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

/// What the audit keeps of a C function: its loops, directives and memory accesses, with subscripts as formulas.
namespace moa::audit {

using ScopeId = std::size_t;
using VariableId = std::size_t;

/// The intrinsic for C's `/` where the dividend may be negative. Every other intrinsic is a value that is not known.
constexpr const char *truncatedQuotient = "quotient";

struct Place {
  unsigned line = 0;
  unsigned column = 0;
};

struct Variable {
  std::string name;
  ScopeId declaredIn = 0;
  /// OpenACC copies an array of known size by itself, but cannot know how much a pointer points to.
  bool hasKnownSize = false;
};

enum class ClauseKind : std::uint8_t { Private, Reduction, Data, Transfer };

/// One variable of one clause. A Transfer moves data that some other clause has put on the device.
struct Clause {
  ClauseKind kind = ClauseKind::Data;
  VariableId variable = 0;
  /// The clause's name, or a reduction's operator.
  std::string spelling;
  bool fillsDevice = true;
  bool updatesHost = true;
  /// The section, in elements, where one is given.
  Expr begin;
  Expr end;
};

enum class ScopeKind : std::uint8_t {
  Function,
  Data,
  Parallel,
  Kernels,
  Serial,
  Loop,
  Branch,
  /// What follows `if (...) return;`.
  Precondition,
};

struct Scope {
  ScopeKind kind = ScopeKind::Function;
  ScopeId parent = 0;
  Place place;
  std::vector<Clause> clauses;

  /// Of a Branch or Precondition.
  Expr condition;

  /// Of a Loop: `begin <= index < end`, whichever way it counts. The bounds are unset where they are not known.
  Expr index;
  Expr begin;
  Expr end;
  std::int64_t step = 1;
  bool onGangs = false;
  bool onWorkers = false;
  bool onLanes = false;
  /// Declared independent, with the choice of level left to the compiler.
  bool onAnyLevel = false;
  /// Shares the directive of the loop around it, by `collapse` or `tile`.
  bool isCollapsed = false;

  /// Of a compute or data construct.
  bool defaultsToPresent = false;
  bool hasOneGang = false;
};

struct Access {
  VariableId variable = 0;
  /// In elements. Unset for a scalar.
  Expr offset;
  bool reads = false;
  bool writes = false;
  bool isAtomic = false;
  /// The reduction operator that an update such as `+=` amounts to.
  std::string update;
  ScopeId scope = 0;
  Place place;
  std::string text;
};

/// Code on the device whose effect the model leaves out.
struct Gap {
  Place place;
  std::string reason;
};

struct Function {
  std::string name;
  /// Scope 0 is the function itself.
  std::vector<Scope> scopes = {Scope{}};
  std::vector<Variable> variables;
  /// In order of execution.
  std::vector<Access> accesses;
  /// The integer parameters, which are taken to be sizes and so not negative.
  std::vector<Expr> sizes;
  std::vector<Gap> gaps;
};

struct CParameter {
  std::string name;
  /// As declared.
  std::string spelling;
  /// Of the value or of the elements pointed to: "f32", "u16", "i64", "bool", "void" and so on, or "other".
  std::string element;
  bool isPointer = false;
};

struct CSignature {
  std::string name;
  std::string result;
  bool isStatic = false;
  std::vector<CParameter> parameters;
};

/// The functions that one file defines.
struct Source {
  std::vector<Function> functions;
  std::vector<CSignature> signatures;
};

inline bool isParallelLoop(const Scope &scope) { return scope.onGangs || scope.onWorkers || scope.onLanes; }

/// The scopes from the function down to `scope`.
std::vector<ScopeId> pathTo(const Function &function, ScopeId scope);
bool encloses(const Function &function, ScopeId outer, ScopeId inner);
/// The compute construct around `scope`; none on the host.
std::optional<ScopeId> regionOf(const Function &function, ScopeId scope);
/// The loop that carries the directive which `loop` shares.
ScopeId directiveOf(const Function &function, ScopeId loop);
const Clause *findClause(const Scope &scope, ClauseKind kind, VariableId variable);
/// Whether every iteration of `loop` has its own copy of what `access` names.
bool isPrivateTo(const Function &function, ScopeId loop, const Access &access);
Facts factsInside(const Facts &outside, const Scope &scope);
Facts factsAt(const Function &function, ScopeId scope);

/// Gives a level to each loop that names none, as compilers do: gangs to the outermost, lanes to the innermost.
void chooseLevels(Function &function);

} // namespace moa::audit
