#pragma once

#include "compiler/symbolic/expr.h"

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

/// Random well-shaped programs, on which the reference, the printed DNF and the compiled targets must agree.
namespace moa::fuzz {

using Shape = std::vector<Expr>;

enum class Kind : std::uint8_t { Bool, Integer, Real };

struct Value {
  /// A name, or an expression in parentheses.
  std::string text;
  Shape shape;
  Kind kind = Kind::Real;
  /// Every target gives the same bits, so it may be compared, rounded or truncated.
  bool isExact = true;
};

struct Input {
  Value value;
  std::string type;
  /// If set, valid elements lie in `0 <= x < limit`.
  Expr limit;
  bool isInOut = false;
  /// Its first axis is `t of T`.
  bool isCache = false;
};

struct Binding {
  Value value;
  std::string expression;
};

/// Stores `value` in a new result of `type`, or in the `inout` parameter `target`.
struct Store {
  Value value;
  std::string type;
  std::string target;
  /// The value is true however it is rounded. See laws.h.
  bool isLaw = false;
};

enum class Family : std::uint8_t {
  /// Any operators, chained at random.
  Language,
  /// The patterns that the optimiser rewrites, at sizes around its thresholds.
  Rewrites,
};

/// The name of each law's result starts with this.
inline constexpr std::string_view lawPrefix = "law";

struct Def {
  std::string name;
  std::string text;
};

struct Program {
  /// Decides the sizes and the data too.
  std::uint64_t seed = 0;
  Family family = Family::Language;
  std::vector<Def> defs;
  std::vector<Input> inputs;
  std::vector<std::string> conditions;
  std::vector<Binding> bindings;
  std::vector<Store> stores;
};

Program generateProgram(std::uint64_t seed);
Program generateRewrites(std::uint64_t seed);

/// Without what no store needs.
Program pruned(Program program);

std::string specOf(const Program &program, const std::string &kernelName);

/// Programs that are one step simpler, the boldest steps first.
std::vector<Program> simplifications(const Program &program);

} // namespace moa::fuzz
