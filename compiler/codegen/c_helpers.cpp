#include "compiler/codegen/c_helpers.h"

#include "compiler/support/error.h"
#include "compiler/support/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace moa::codegen {
namespace {

struct HelperPattern {
  std::string_view stem;
  /// `$N` is the helper's name, `$T` its type, `$B` that type's bits, and `$F` the suffix of libm for it.
  std::string_view text;
};

constexpr auto integerHelpers = std::to_array<HelperPattern>({
    {"add", "static inline $T $N($T a, $T b) { return ($T)((u$T)a + (u$T)b); }"},
    {"sub", "static inline $T $N($T a, $T b) { return ($T)((u$T)a - (u$T)b); }"},
    {"mul", "static inline $T $N($T a, $T b) { return ($T)((u$T)a * (u$T)b); }"},
    {"neg", "static inline $T $N($T a) { return ($T)(0 - (u$T)a); }"},
    {"abs", "static inline $T $N($T a) { return a < 0 ? ($T)(0 - (u$T)a) : a; }"},
    {"min", "static inline $T $N($T a, $T b) { return a < b ? a : b; }"},
    {"max", "static inline $T $N($T a, $T b) { return a > b ? a : b; }"},
    {"div", R"(static inline $T $N($T a, $T b) {
  if (b == 0 || b == -1) {
    return b == 0 ? 0 : ($T)(0 - (u$T)a);
  }
  return a / b - (a % b != 0 && (a < 0) != (b < 0));
})"},
    {"mod", R"(static inline $T $N($T a, $T b) {
  const $T rest = b == 0 || b == -1 ? 0 : a % b;
  return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
})"},
    {"saturate", R"(static inline $T $N(double x) {
  const double least = (double)INT$B_MIN;
  return x != x ? 0 : x >= -least ? INT$B_MAX : x <= least ? INT$B_MIN : ($T)x;
})"},
});

constexpr auto floatHelpers = std::to_array<HelperPattern>({
    {"add", "static inline $T $N($T a, $T b) { return a + b; }"},
    {"sub", "static inline $T $N($T a, $T b) { return a - b; }"},
    {"min", "static inline $T $N($T a, $T b) { return a < b || a != a ? a : b; }"},
    {"max", "static inline $T $N($T a, $T b) { return a > b || a != a ? a : b; }"},
    {"div", R"(static inline $T $N($T a, $T b) {
  const $T whole = floor$F(a / b);
  $T rest = whole == a / b ? fmod$F(a, b) : 0;
  rest = rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
  return 2 * fabs$F(rest) >= fabs$F(b) && rest != 0 ? whole - 1 : whole; /* a / b was rounded up. */
})"},
    {"mod", R"(static inline $T $N($T a, $T b) {
  const $T rest = fmod$F(a, b);
  return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
})"},
});

constexpr auto plainHelpers = std::to_array<HelperPattern>({
    {"f16_to_f32", R"(static inline float $N(uint16_t half) {
  const uint32_t magnitude = half & 0x7FFFu;
  union { float value; uint32_t bits; } x = {(float)magnitude * 0x1p-24f};
  if (magnitude >= 0x0400u) {
    x.bits = (magnitude << 13) + (magnitude >= 0x7C00u ? 0x70000000u : 0x38000000u);
  }
  x.bits |= (uint32_t)(half & 0x8000u) << 16;
  return x.value;
})"},
    {"f32_to_f16", R"(static inline uint16_t $N(float value) {
  union { float value; uint32_t bits; } x = {value};
  const uint32_t sign = (x.bits >> 16) & 0x8000u;
  x.bits &= 0x7FFFFFFFu;
  if (x.bits >= 0x47800000u) {
    return (uint16_t)(sign | (x.bits > 0x7F800000u ? 0x7E00u : 0x7C00u));
  }
  if (x.bits < 0x38800000u) {
    x.value += 0.5f; /* Floats from 0.5 up are as far apart as subnormal halves are. */
    return (uint16_t)(sign | (x.bits - 0x3F000000u));
  }
  return (uint16_t)(sign | ((x.bits - 0x38000000u + 0x0FFFu + ((x.bits >> 13) & 1u)) >> 13));
})"},
    {"bf16_to_f32", R"(static inline float $N(uint16_t half) {
  const union { uint32_t bits; float value; } x = {(uint32_t)half << 16};
  return x.value;
})"},
    {"f32_to_bf16", R"(static inline uint16_t $N(float value) {
  const union { float value; uint32_t bits; } x = {value};
  if (value != value) {
    return (uint16_t)(((x.bits >> 16) & 0x8000u) | 0x7FC0u);
  }
  return (uint16_t)((x.bits + 0x7FFFu + ((x.bits >> 16) & 1u)) >> 16);
})"},
    {"f64_to_odd_f32",
     R"(/* An inexact result is odd, so rounding it again to fewer bits is the same as rounding once. */
static inline float $N(double value) {
  union { float value; uint32_t bits; } x = {(float)value};
  if (x.value != value && value == value) {
    x.bits = (x.bits - (value > 0 ? x.value > value : x.value < value)) | 1u;
  }
  return x.value;
})"},
    {"workspace_bytes",
     R"(/* The extra line lets the first start at any address. SIZE_MAX stands for more than memory can hold. */
static inline size_t $N(int64_t shared_lines, int64_t slice_lines, int64_t slices, int64_t line) {
  if (((double)shared_lines + (double)slice_lines * (double)slices + 1) * (double)line > (double)(SIZE_MAX / 4)) {
    return SIZE_MAX;
  }
  const int64_t lines = shared_lines + slice_lines * slices;
  return lines == 0 ? 0 : (size_t)((lines + 1) * line);
})"},
    {"take", R"(static inline void *$N(uintptr_t *next, int64_t bytes) {
  void *const start = (void *)*next;
  *next += (uintptr_t)bytes;
  return start;
})"},
    {"team", R"(/* Small work makes no call to OpenMP at all. */
static inline int $N(int64_t wanted) {
#ifdef _OPENMP
  if (wanted > 1) {
    const int available = omp_get_max_threads();
    return wanted < available ? (int)wanted : available;
  }
#endif
  (void)wanted;
  return 1;
})"},
});

template <std::size_t Count>
std::string_view patternOf(const std::array<HelperPattern, Count> &patterns, std::string_view stem) {
  const auto pattern = std::ranges::find(patterns, stem, &HelperPattern::stem);
  if (pattern == patterns.end()) {
    internalError(fmt::format("no C helper is called {}", stem));
  }
  return pattern->text;
}

std::string placeholderText(char letter, const std::string &name, Type type) {
  switch (letter) {
  case 'N':
    return name;
  case 'T':
    return cTypeOf(type);
  case 'B':
    return std::to_string(8 * byteSize(type));
  default:
    return type == Type::F32 ? "f" : "";
  }
}

} // namespace

std::string cTypeOf(Type type) {
  switch (type) {
  case Type::Bool:
    return "uint8_t";
  case Type::F16:
  case Type::BF16:
    return "uint16_t";
  case Type::F32:
    return "float";
  case Type::F64:
    return "double";
  default:
    return fmt::format("int{}_t", 8 * byteSize(type));
  }
}

std::string Helpers::use(std::string_view stem, Type type) {
  return define(concat("moa_", stem, "_", typeName(type == Type::Index ? Type::I64 : type)),
                isFloat(type) ? patternOf(floatHelpers, stem) : patternOf(integerHelpers, stem), type);
}

std::string Helpers::use(std::string_view stem) {
  return define(fmt::format("moa_{}", stem), patternOf(plainHelpers, stem), Type::Index);
}

std::string Helpers::useOpaque(std::string_view function, Type type, int arity) {
  const bool isUnary = arity == 1;
  const std::string pattern = fmt::format(R"(static inline $T $N({}) {{
  const volatile $T {}; /* So that libm rounds the result, not the compiler. */
  return {}$F({});
}})",
                                          isUnary ? "$T a" : "$T a, $T b", isUnary ? "x = a" : "x = a, y = b", function,
                                          isUnary ? "x" : "x, y");
  return define(fmt::format("moa_{}_{}", function, typeName(type)), pattern, type);
}

std::string Helpers::define(std::string name, std::string_view pattern, Type type) {
  if (!definitions_.has(name)) {
    std::string text;
    for (std::size_t at = 0; at < pattern.size(); ++at) {
      text += pattern[at] == '$' ? placeholderText(pattern[++at], name, type) : std::string(1, pattern[at]);
    }
    definitions_.add({name, std::move(text)});
  }
  return name;
}

std::string Helpers::text(std::string_view directive) const {
  std::string text;
  for (const auto &[name, definition] : definitions_.entries()) {
    // Several generated files may be included in one translation unit.
    text += fmt::format("#ifndef MOA_HAS_{0}\n#define MOA_HAS_{0}\n{1}{2}{3}\n#endif\n\n", name, directive,
                        directive.empty() ? "" : "\n", definition);
  }
  return text;
}

} // namespace moa::codegen
