#include "compiler/syntax/builtin.h"

#include "compiler/support/lists.h"

#include <array>
#include <unordered_map>

namespace moa::syntax {
namespace {

// NOLINTBEGIN(modernize-use-designated-initializers): a table
// In the order of the enumeration.
constexpr auto builtinTable = std::to_array<BuiltinInfo>({
    {Builtin::Add, "+", "", Level::Sum, 2, 2},
    {Builtin::Subtract, "-", "", Level::Sum, 1, 2},
    {Builtin::Multiply, "*", "", Level::Product, 2, 2},
    {Builtin::Divide, "/", "", Level::Product, 2, 2},
    {Builtin::Div, "div", "", Level::Product, 2, 2},
    {Builtin::Mod, "mod", "", Level::Product, 2, 2},
    {Builtin::Equal, "==", "", Level::Comparison, 2, 2},
    {Builtin::NotEqual, "!=", "", Level::Comparison, 2, 2},
    {Builtin::Less, "<", "", Level::Comparison, 2, 2},
    {Builtin::LessEqual, "<=", "", Level::Comparison, 2, 2},
    {Builtin::Greater, ">", "", Level::Comparison, 2, 2},
    {Builtin::GreaterEqual, ">=", "", Level::Comparison, 2, 2},
    {Builtin::And, "and", "", Level::And, 2, 2},
    {Builtin::Or, "or", "", Level::Or, 2, 2},
    {Builtin::Not, "not", "", Level::Not, 1, 1},
    {Builtin::Max, "max", "⌈", Level::Call, 2, 2},
    {Builtin::Min, "min", "⌊", Level::Call, 2, 2},
    {Builtin::Pow, "pow", "", Level::Call, 2, 2},
    {Builtin::Exp, "exp", "", Level::Call, 1, 1},
    {Builtin::Log, "log", "", Level::Call, 1, 1},
    {Builtin::Sqrt, "sqrt", "√", Level::Call, 1, 1},
    {Builtin::Tanh, "tanh", "", Level::Call, 1, 1},
    {Builtin::Erf, "erf", "", Level::Call, 1, 1},
    {Builtin::Sin, "sin", "", Level::Call, 1, 1},
    {Builtin::Cos, "cos", "", Level::Call, 1, 1},
    {Builtin::Abs, "abs", "", Level::Call, 1, 1},
    {Builtin::Floor, "floor", "", Level::Call, 1, 1},
    {Builtin::Where, "where", "", Level::Call, 3, 3},
    {Builtin::ToF32, "f32", "", Level::Call, 1, 1},
    {Builtin::ToF64, "f64", "", Level::Call, 1, 1},
    {Builtin::ToF16, "f16", "", Level::Call, 1, 1},
    {Builtin::ToBF16, "bf16", "", Level::Call, 1, 1},
    {Builtin::ToI8, "i8", "", Level::Call, 1, 1},
    {Builtin::ToI32, "i32", "", Level::Call, 1, 1},
    {Builtin::ToI64, "i64", "", Level::Call, 1, 1},
    {Builtin::ToBool, "bool", "", Level::Call, 1, 1},
    {Builtin::Rho, "rho", "ρ ϱ ⍴ 𝜌", Level::Array, 1, 1},
    {Builtin::Dim, "dim", "δ 𝛿", Level::Array, 1, 1},
    {Builtin::Tau, "tau", "τ 𝜏", Level::Array, 1, 1},
    {Builtin::Pi, "pi", "π 𝜋", Level::Array, 1, 1},
    {Builtin::Iota, "iota", "ι ⍳ 𝜄", Level::Array, 1, 1},
    {Builtin::Rav, "rav", "", Level::Array, 1, 1},
    {Builtin::Rev, "rev", "φ ϕ 𝜑 𝜙", Level::Array, 1, 1},
    {Builtin::Tran, "tran", "⍉", Level::Array, 1, 2},
    {Builtin::Psi, "psi", "ψ 𝜓", Level::Array, 2, 2},
    {Builtin::Reshape, "reshape", "", Level::Array, 2, 2},
    {Builtin::Take, "take", "↑", Level::Array, 2, 2},
    {Builtin::Drop, "drop", "↓", Level::Array, 2, 2},
    {Builtin::Rot, "rot", "θ ϑ 𝜃", Level::Array, 2, 2},
    {Builtin::Cat, "#", "cat", Level::Array, 2, 2},
    {Builtin::Gamma, "gamma", "γ 𝛾", Level::Call, 2, 2},
    {Builtin::Ungamma, "ungamma", "", Level::Call, 2, 2},
});
// NOLINTEND(modernize-use-designated-initializers)

static_assert(std::ranges::is_sorted(builtinTable, {}, &BuiltinInfo::builtin) &&
              builtinTable.size() == static_cast<std::size_t>(Builtin::Ungamma) + 1);

std::unordered_map<std::string_view, const BuiltinInfo *> builtinsBySpelling() {
  std::unordered_map<std::string_view, const BuiltinInfo *> spellings;
  for (const BuiltinInfo &info : builtinTable) {
    spellings.emplace(info.name, &info);
    for (std::size_t begin = 0; begin < info.also.size();) {
      const std::string_view spelling = info.also.substr(begin, info.also.find(' ', begin) - begin);
      spellings.emplace(spelling, &info);
      begin += spelling.size() + 1;
    }
  }
  return spellings;
}

} // namespace

std::vector<std::string> builtinNames() {
  return mapped(builtinTable, [](const BuiltinInfo &info) { return std::string(info.name); });
}

const BuiltinInfo &infoOf(Builtin builtin) { return builtinTable[static_cast<std::size_t>(builtin)]; }

const BuiltinInfo *findBuiltin(std::string_view spelling) {
  static const auto spellings = builtinsBySpelling();
  const auto found = spellings.find(spelling);
  return found == spellings.end() ? nullptr : found->second;
}

bool isBuiltinConstant(std::string_view name) {
  return name == "inf" || name == "∞" || name == "nan" || name == "true" || name == "false";
}

bool isReserved(std::string_view word) {
  static constexpr auto reserved =
      std::to_array<std::string_view>({"and", "def", "div", "each", "in", "inout", "kernel", "mod", "not", "of",
                                       "omega", "or", "outer", "red", "requires", "return", "scan", "use"});
  return std::ranges::binary_search(reserved, word);
}

} // namespace moa::syntax
