#pragma once

#include "compiler/codegen/lines.h"
#include "compiler/support/error.h"
#include "compiler/symbolic/type.h"

#include <cctype>
#include <map>
#include <set>
#include <sstream>

/// The words of a Fortran module: its kinds, its names and its helper functions.
namespace moa::codegen {

/// The kind that the module declares for a number of this type, such as `f32`. F16 and BF16 are held as `i16`.
inline std::string_view fortranKind(Type type) {
  if (type == Type::F16 || type == Type::BF16) {
    return "i16";
  }
  return typeName(type == Type::Index ? Type::I64 : type);
}

/// As in a declaration. A Bool is of default kind as a value, and of C's kind if `isStored`.
inline std::string fortranType(Type type, bool isStored = false) {
  if (type == Type::Bool) {
    return isStored ? "logical(c_bool)" : "logical";
  }
  return fmt::format("{}({})", type == Type::F32 || type == Type::F64 ? "real" : "integer", fortranKind(type));
}

/// A function `r` of `a` and perhaps `b`. In its body `{0}` is the kind of the type that it is made for.
struct FortranRecipe {
  std::string_view operation;
  std::vector<Type> types;
  int arity = 1;
  std::string_view body;
  /// Where they are not the type that it is made for.
  std::optional<Type> argument;
  std::optional<Type> result;
  std::vector<std::pair<std::string_view, Type>> calls;
  bool isPure = true;
};

inline const std::vector<FortranRecipe> &fortranRecipes() {
  using enum Type;
  // clang-format off
  static const std::vector<FortranRecipe> recipes = {
      {"max", {F32, F64}, 2, "r = merge(a, b, a > b .or. a /= a)"},
      {"min", {F32, F64}, 2, "r = merge(a, b, a < b .or. a /= a)"},
      {"add", {F32, F64}, 2, "r = a + b"},
      {"subtract", {F32, F64}, 2, "r = a - b"},
      {"pow", {F32, F64}, 2, "r = a**b"},
      {"floor", {F32, F64}, 1, "r = aint(a)\nif (r > a) r = r - 1"},
      {"mod", {F32, F64}, 2, "r = mod(a, b)\nif (r /= 0 .and. ((r < 0) .neqv. (b < 0))) r = r + b"},
      {"div", {F32, F64}, 2,
       "r = mod(a, b)\n"
       "if (r /= 0 .and. ((r < 0) .neqv. (b < 0))) r = r + b\n"
       "if (aint(a/b) > a/b .or. (aint(a/b) == a/b .and. 2*abs(r) >= abs(b))) then\n"
       "  r = aint(a/b) - 1\n"
       "else\n"
       "  r = aint(a/b)\n"
       "end if"},
      {"bits", {F32}, 1, "r = transfer(a, r)", I32},
      {"bits", {F64}, 1, "r = transfer(a, r)", I64},

      // Overflow is not allowed in Fortran, so wrapping arithmetic works on parts that cannot overflow.
      {"wrap", {I8}, 1, "r = int(ibits(a, 0, 7) - 128*ibits(a, 7, 1), i8)", I64},
      {"wrap", {I32}, 1, "r = int(ibits(a, 0, 31) - shiftl(ibits(a, 31, 1), 31), i32)", I64},
      {"add", {I32}, 2, "r = moa_wrap_i32(int(a, i64) + b)", {}, {}, {{"wrap", I32}}},
      {"subtract", {I32}, 2, "r = moa_wrap_i32(int(a, i64) - b)", {}, {}, {{"wrap", I32}}},
      {"multiply", {I32}, 2, "r = moa_wrap_i32(int(a, i64)*b)", {}, {}, {{"wrap", I32}}},
      {"add", {I64}, 2,
       "r = ibits(a, 0, 32) + ibits(b, 0, 32)\n"
       "r = ior(shiftl(shiftr(a, 32) + shiftr(b, 32) + shiftr(r, 32), 32), ibits(r, 0, 32))"},
      {"subtract", {I64}, 2, "r = not(moa_add_i64(not(a), b))", {}, {}, {{"add", I64}}},
      {"multiply", {I64}, 2,
       "integer :: at\n"
       "r = 0\n"
       "do at = 0, 48, 16\n"
       "  r = moa_add_i64(r, shiftl(ibits(a, 0, 32)*ibits(b, at, 16), at))\n"
       "  r = moa_add_i64(r, shiftl(shiftl(shiftr(a, 32)*ibits(b, at, 16), 32), at))\n"
       "end do", {}, {}, {{"add", I64}}},
      {"negate", {I32, I64}, 1, "r = a\nif (a >= -huge(a)) r = -a"},
      {"abs", {I32, I64}, 1, "r = a\nif (a >= -huge(a)) r = abs(a)"},
      {"div", {I32, I64}, 2,
       "r = 0\n"
       "if (b == -1) then\n"
       "  r = a\n"
       "  if (a >= -huge(a)) r = -a\n"
       "else if (b /= 0) then\n"
       "  r = a/b\n"
       "  if (r*b /= a .and. ((a < 0) .neqv. (b < 0))) r = r - 1\n"
       "end if"},
      {"mod", {I32, I64}, 2, "r = 0\nif (b /= 0 .and. b /= -1) r = modulo(a, b)"},
      {"saturate", {I32, I64}, 1,
       "r = 0\n"
       "if (a >= real(huge(r)/2 + 1, f64)*2) then\n"
       "  r = huge(r)\n"
       "else if (a <= real(huge(r)/2 + 1, f64)*(-2)) then\n"
       "  r = huge(r)\n"
       "  r = not(r)\n"
       "else if (a == a) then\n"
       "  r = int(a, {0})\n"
       "end if", F64},

      // An inexact result is made odd, so that rounding it again to 16 bits rounds only once.
      {"odd", {F32}, 1,
       "r = real(a, f32)\n"
       "if (abs(real(r, f64)) > abs(a)) r = transfer(transfer(r, 0_i32) - 1_i32, r)\n"
       "if (abs(real(r, f64)) < abs(a)) r = transfer(ibset(transfer(r, 0_i32), 0), r)", F64},
      {"widen", {BF16}, 1, "r = transfer(shiftl(int(a, i32), 16), r)", {}, F32},
      {"widen", {F16}, 1,
       "integer(i32) :: bits\n"
       "bits = ibits(int(a, i32), 0, 15)\n"
       "if (bits < 1024) then\n"
       "  r = real(bits, f32)/16777216\n"
       "else\n"
       "  r = transfer(shiftl(bits, 13) + shiftl(merge(224_i32, 112_i32, bits >= int(z'7C00', i32)), 23), r)\n"
       "end if\n"
       "if (a < 0) r = -r", {}, F32},
      {"narrow", {BF16}, 1,
       "integer(i32) :: bits\n"
       "bits = ibits(transfer(a, 0_i32), 0, 31)\n"
       "if (a /= a) then\n"
       "  bits = ibset(shiftr(bits, 16), 6)\n"
       "else\n"
       "  bits = shiftr(bits + 32767 + ibits(bits, 16, 1), 16)\n"
       "end if\n"
       "r = int(bits - merge(32768, 0, transfer(a, 0_i32) < 0), i16)", F32},
      {"narrow", {F16}, 1,
       "integer(i32) :: bits\n"
       "bits = ibits(transfer(a, 0_i32), 0, 31)\n"
       "if (a /= a) then\n"
       "  bits = int(z'7E00', i32)\n"
       "else if (abs(a) >= 65520) then\n"
       "  bits = int(z'7C00', i32)\n"
       "else if (bits < int(z'38800000', i32)) then\n"
       "  bits = transfer(abs(a) + 0.5_f32, 0_i32) - int(z'3F000000', i32)\n"
       "else\n"
       "  bits = shiftr(bits - int(z'38000000', i32) + 4095 + ibits(bits, 13, 1), 13)\n"
       "end if\n"
       "r = int(bits - merge(32768, 0, transfer(a, 0_i32) < 0), i16)", F32},
  };
  // clang-format on
  return recipes;
}

inline std::string definitionOf(const FortranRecipe &recipe, const std::string &name, Type type) {
  const std::string_view arguments = recipe.arity == 1 ? "a" : "a, b";
  Lines lines(Language::Fortran, 1);
  lines.open("{}function {}({}) result(r)", recipe.isPure ? "pure " : "", name, arguments);
  lines.directive("acc routine seq");
  lines.line("{}, value :: {}", fortranType(recipe.argument.value_or(type)), arguments);
  lines.line(fortranType(recipe.result.value_or(type)) + " :: r");
  std::istringstream body(fmt::format(fmt::runtime(recipe.body), fortranKind(type)));
  for (std::string line; std::getline(body, line);) {
    lines.line(line);
  }
  lines.close("end function");
  return lines.text();
}

/// Fortran reserves no word, but a declared name hides the intrinsic or the kind of that name.
inline bool isNeededByGeneratedCode(const std::string &name) {
  // clang-format off
  static const std::set<std::string> needed = {
      "abs", "aint", "cos", "erf", "exp", "huge", "iand", "ibits", "ibset", "int", "ior", "log", "logical", "max",
      "merge", "min", "mod", "modulo", "not", "real", "shiftl", "shiftr", "sin", "sqrt", "tanh", "transfer",
      "i8", "i16", "i32", "i64", "f32", "f64", "malloc", "free", "iso_c_binding", "iso_fortran_env", "c_associated", "c_bool", "c_double",
      "c_f_pointer", "c_float", "c_int", "c_int8_t", "c_int16_t", "c_int32_t", "c_int64_t", "c_intptr_t", "c_ptr",
      "c_size_t"};
  // clang-format on
  return needed.contains(name);
}

inline std::string lowerCase(std::string name) {
  std::ranges::transform(name, name.begin(), [](unsigned char letter) { return std::tolower(letter); });
  return name;
}

/// The names of one scope: ASCII, short, distinct without regard to case, and clear of all that generated code calls.
class FortranNames {
public:
  /// `wanted`, or a name near it.
  std::string claim(std::string_view wanted) {
    std::string stem;
    for (const unsigned char letter : wanted) {
      const bool isKept = letter < 0x80 && std::isalnum(letter) != 0;
      if (isKept || letter == '_' || !stem.ends_with('_')) {
        stem += isKept ? static_cast<char>(letter) : '_';
      }
    }
    if (stem.empty() || std::isalpha(static_cast<unsigned char>(stem.front())) == 0 ||
        lowerCase(stem).starts_with("moa_")) {
      stem.insert(0, "v");
    }
    // The standard allows 63 characters. The rest is room for a number.
    stem.resize(std::min<std::size_t>(stem.size(), 52));
    std::string name = stem;
    for (std::size_t copy = 2; isNeededByGeneratedCode(lowerCase(name)) || !taken_.insert(lowerCase(name)).second;
         copy = std::max(copy + 1, copy > 8 ? taken_.size() : 0)) {
      name = fmt::format("{}_{}", stem, copy);
    }
    return name;
  }

private:
  std::set<std::string> taken_;
};

/// The functions that give Fortran the language's arithmetic: integers that wrap, NaN that propagates, and 16-bit
/// floats. A module holds those that it calls.
class FortranHelpers {
public:
  explicit FortranHelpers(bool callsLibmExactly) : callsLibmExactly_(callsLibmExactly) {}

  /// The name of the helper for `operation` on `type`, which is now part of the module.
  std::string use(std::string_view operation, Type type) {
    type = type == Type::Index ? Type::I64 : type;
    std::string name = fmt::format("moa_{}_{}", operation, typeName(type));
    if (definitions_.contains(name)) {
      return name;
    }
    const auto recipe = std::ranges::find_if(fortranRecipes(), [&](const FortranRecipe &one) {
      return one.operation == operation && std::ranges::find(one.types, type) != one.types.end();
    });
    ensure(recipe != fortranRecipes().end(), "Fortran has no " + name);
    for (const auto &[called, calledType] : recipe->calls) {
      use(called, calledType);
    }
    return definitions_.emplace(name, definitionOf(*recipe, name, type)).first->first;
  }

  /// What to call for an intrinsic that rounds, or for `pow`. If the call must be exact, that is a helper which the
  /// compiler can neither fold, nor replace, nor vectorise.
  std::string useInexact(std::string_view function, Type type) {
    const bool isPower = function == "pow";
    if (!callsLibmExactly_) {
      return isPower ? use(function, type) : std::string(function);
    }
    const std::string body = isPower ? "real({0}), volatile :: x, y\nx = a\ny = b\nr = x**y"
                                     : fmt::format("real({{0}}), volatile :: x\nx = a\nr = {}(x)", function);
    std::string name = fmt::format("moa_{}_{}", function, typeName(type));
    definitions_[name] = definitionOf({.arity = isPower ? 2 : 1, .body = body, .isPure = false}, name, type);
    return name;
  }

  [[nodiscard]] const std::map<std::string, std::string> &definitions() const { return definitions_; }

private:
  bool callsLibmExactly_;
  /// The lines of each function, by its name.
  std::map<std::string, std::string> definitions_;
};

} // namespace moa::codegen
