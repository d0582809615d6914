#pragma once

#include "compiler/support/lists.h"
#include "compiler/symbolic/facts.h"

namespace moa {

/// What a kernel returns. The numbers are part of the generated C interface.
enum class Status : std::uint8_t {
  Ok = 0,
  BadSize = 1,
  RequiresFailed = 2,
  CacheFull = 3,
  IndexOutOfRange = 4,
  DivisionByZero = 5,
  NoMemory = 6,
};

enum class Role : std::uint8_t { Input, InOut, Result };

/// A scalar Input is the variable `namedVariable(name, valueType(type))`; all others are read by Load.
struct Parameter {
  std::string name;
  Role role = Role::Input;
  Type type = Type::F32;
  /// The live extents on entry: `t` for an axis `t of T`.
  std::vector<Expr> shape;
  /// The extents that give the strides: `T` for an axis `t of T`.
  std::vector<Expr> storage;
  /// The live extents on return. They differ from `shape` only where an `inout` array grows.
  std::vector<Expr> finalShape;
};

struct Size {
  Expr variable;
  /// The value from -D. From the DNF on, it stands in place of the variable in every expression.
  std::optional<std::int64_t> fixed;
};

/// A condition on sizes and scalar parameters that a call must meet.
struct Precondition {
  Expr holds;
  Status otherwise = Status::BadSize;
  /// For people: the condition in the spec's notation.
  std::string text;
};

/// A kernel as its callers see it. Every stage of the compiler carries one.
struct Signature {
  std::string name;
  /// Parameters, then results, as declared.
  std::vector<Parameter> parameters;
  /// In order of first appearance.
  std::vector<Size> sizes;
  /// Checked in order, after the sizes are known to be non-negative and to have their fixed values.
  std::vector<Precondition> preconditions;
  /// From the plan on: formulas in sizes as large as the kernel's products of indices. None may overflow.
  std::vector<Expr> products = {};
};

/// Null if there is none.
inline const Parameter *parameterNamed(const Signature &signature, std::string_view name) {
  const auto found = std::ranges::find(signature.parameters, name, &Parameter::name);
  return found == signature.parameters.end() ? nullptr : &*found;
}

/// Those of the parameters and the sizes.
std::vector<std::string> declaredNames(const Signature &signature);

/// What holds once a call has passed its checks.
Facts factsOf(const Signature &signature);

/// A condition on sizes under which no result or `inout` array has an element. Such a call has nothing to do, however
/// long its other axes are.
Expr writesNothing(const Signature &signature);

} // namespace moa
