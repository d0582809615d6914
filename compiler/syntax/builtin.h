#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace moa::syntax {

// clang-format off
enum class Builtin : std::uint8_t {
  Add, Subtract, Multiply, Divide, Div, Mod,
  Equal, NotEqual, Less, LessEqual, Greater, GreaterEqual, And, Or, Not,
  Max, Min, Pow, Exp, Log, Sqrt, Tanh, Erf, Sin, Cos, Abs, Floor, Where,
  ToF32, ToF64, ToF16, ToBF16, ToI8, ToI32, ToI64, ToBool,
  Rho, Dim, Tau, Pi, Iota, Rav, Rev, Tran,
  Psi, Reshape, Take, Drop, Rot, Cat, Gamma, Ungamma,
};
// clang-format on

/// How tightly an operator binds, loosest first.
enum class Level : std::uint8_t { Or, And, Not, Comparison, Sum, Product, Negation, Array, Call };

struct BuiltinInfo {
  Builtin builtin;
  std::string_view name;
  /// Other spellings, with spaces between them.
  std::string_view also;
  Level level;
  std::uint8_t fewestArguments;
  std::uint8_t mostArguments;
};

std::vector<std::string> builtinNames();
const BuiltinInfo &infoOf(Builtin builtin);
/// Null if nothing is spelled so.
const BuiltinInfo *findBuiltin(std::string_view spelling);

/// The names of values that every scope has, unless it binds them itself.
bool isBuiltinConstant(std::string_view name);
bool isReserved(std::string_view word);

} // namespace moa::syntax
