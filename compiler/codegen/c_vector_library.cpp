#include "compiler/codegen/c_vector_library.h"

#include "compiler/codegen/c_vector_helpers.h"
#include "compiler/support/error.h"
#include "compiler/support/text.h"

#include <algorithm>
#include <cctype>
#include <fmt/core.h>
#include <map>

namespace moa::codegen {
namespace {

constexpr std::string_view vectorPreamble = R"(#if defined(__SSE2__)
#include <emmintrin.h>
#endif
#if defined(__AVX__)
#include <immintrin.h>
#endif
#if defined(__aarch64__)
#include <arm_neon.h>
#endif
#include <string.h>

/* No vector crosses a call that is not inlined, so the calling convention for wide ones does not matter. */
#pragma GCC diagnostic ignored "-Wpsabi"
#if defined(__x86_64__) && defined(__LP64__) && !defined(__clang__)
/* No pragma stops GCC's note on vectors wider than the machine's, but this convention draws none. */
#define MOA_VECTOR_HELPER static inline __attribute__((always_inline, unused, ms_abi))
#else
#define MOA_VECTOR_HELPER static inline __attribute__((always_inline, unused))
#endif

#if defined(__clang__) || __GNUC__ >= 12
#define MOA_SHUFFLE(result, positions, a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define MOA_SHUFFLE(result, positions, a, b, ...) \
  ((union { __typeof__(a) all; result first; }){__builtin_shuffle(a, b, (positions){__VA_ARGS__})}).first
#endif

)";

Type laneTypeOf(Type stored) {
  const Type value = valueType(stored);
  return value == Type::Bool ? Type::I32 : value == Type::Index ? Type::I64 : value;
}

std::string_view storedElementName(Type stored) {
  static const std::map<Type, std::string_view> names = {
      {Type::Bool, "uint8_t"},  {Type::I8, "int8_t"},     {Type::I32, "int32_t"},
      {Type::I64, "int64_t"},   {Type::Index, "int64_t"}, {Type::F16, "uint16_t"},
      {Type::BF16, "uint16_t"}, {Type::F32, "float"},     {Type::F64, "double"}};
  return names.at(stored);
}

int vectorBytesOf(VectorType type) { return byteSize(laneTypeOf(type.element)) * type.lanes; }

bool matches(const VectorHelper &helper, std::string_view name, Type element) {
  const std::string word = fmt::format(" {} ", typeName(element));
  return helper.name == name &&
         (helper.types.empty() || fmt::format(" {} ", helper.types).find(word) != std::string::npos);
}

} // namespace

std::string VectorLibrary::declareType(std::string_view prefix, std::string_view element, int bytes, int lanes) {
  std::string name = concat("moa_v", prefix, std::to_string(8 * bytes), "x", std::to_string(lanes));
  if (!types_.has(name)) {
    types_.add({name, fmt::format("typedef {} {} __attribute__((vector_size({})));\n", element, name, bytes * lanes)});
  }
  return name;
}

std::string VectorLibrary::typeName(VectorType type) {
  const Type lane = laneTypeOf(type.element);
  return declareType(isFloat(lane) ? "f" : "i", storedElementName(lane), byteSize(lane), type.lanes);
}

std::string VectorLibrary::placeholder(std::string_view name, VectorType type) {
  const Type lane = laneTypeOf(type.element);
  const int bytes = vectorBytesOf(type);
  const bool isWide = byteSize(lane) == byteSize(Type::F64);
  if (name == "V" || name == "M" || name == "I") {
    return typeName({name == "V" ? lane : name == "I" && isWide ? Type::I64 : Type::I32, type.lanes});
  }
  if (name == "U") {
    return declareType("u", isWide ? "uint64_t" : "uint32_t", byteSize(lane), type.lanes);
  }
  if (name == "NARROW") {
    return declareType(type.element == Type::I8 ? "i" : "u", storedElementName(type.element), byteSize(type.element),
                       type.lanes);
  }
  const std::map<std::string_view, std::string> words = {{"T", std::string(storedElementName(lane))},
                                                         {"E", std::string(storedElementName(type.element))},
                                                         {"N", std::to_string(type.lanes)},
                                                         {"F", isWide ? "" : "f"},
                                                         {"PS", isWide ? "pd" : "ps"},
                                                         {"MM", bytes == 16 ? "_mm" : fmt::format("_mm{}", 8 * bytes)},
                                                         {"X", fmt::format("__m{}{}", 8 * bytes, isWide ? "d" : "")},
                                                         {"XI", fmt::format("__m{}i", 8 * bytes)},
                                                         {"NEON", isWide ? "float64x2_t" : "float32x4_t"},
                                                         {"NS", isWide ? "f64" : "f32"},
                                                         {"LANES", [&] {
                                                            std::string list = "0";
                                                            for (int position = 1; position < type.lanes; ++position) {
                                                              list += fmt::format(", {}", position);
                                                            }
                                                            return list;
                                                          }()}};
  return words.at(name);
}

std::string VectorLibrary::expand(std::string_view pattern, VectorType type) {
  std::string text;
  for (std::size_t position = 0; position < pattern.size();) {
    const char mark = pattern[position++];
    if (mark != '$' && mark != '@') {
      text += mark;
      continue;
    }
    const std::size_t start = position;
    const auto isInName = [&](unsigned char letter) {
      return mark == '$' ? std::isupper(letter) != 0 : std::islower(letter) != 0 || letter == '_';
    };
    while (position < pattern.size() && isInName(static_cast<unsigned char>(pattern[position]))) {
      ++position;
    }
    const std::string_view name = pattern.substr(start, position - start);
    const bool onStored = name.starts_with("load") || name.starts_with("store");
    text += mark == '$' ? placeholder(name, type)
                        : helper(name, {onStored ? type.element : laneTypeOf(type.element), type.lanes});
  }
  return text;
}

std::string VectorLibrary::helper(std::string_view name, VectorType type) {
  type.element = type.element == Type::Index ? Type::I64 : type.element;
  std::string function =
      concat("moa_v", name, "_", moa::typeName(type.element), type.lanes > 1 ? "x" + std::to_string(type.lanes) : "");
  if (helpers_.has(function)) {
    return function;
  }
  const std::span<const VectorHelper> helpers = vectorHelpers();
  const auto found =
      std::ranges::find_if(helpers, [&](const VectorHelper &helper) { return matches(helper, name, type.element); });
  ensure(found != helpers.end(), "no vector helper " + function);

  std::string body;
  for (const NativeForm &form : found->native) {
    if (std::ranges::find(form.bytes, vectorBytesOf(type)) != form.bytes.end()) {
      body += fmt::format("#{} {}\n{}\n", body.empty() ? "if" : "elif", form.guard, expand(form.body, type));
    }
  }
  const std::string portable = expand(found->body, type);
  body = body.empty() ? portable : fmt::format("{}#else\n{}\n#endif", body, portable);
  const std::string result = expand(found->result, type);
  const std::string parameters = expand(found->parameters, type);
  helpers_.add(
      {function, fmt::format("\nMOA_VECTOR_HELPER {} {}({}) {{\n{}\n}}\n", result, function, parameters, body)});
  return function;
}

void VectorLibrary::add(const VectorLibrary &more) {
  types_.add(more.types_);
  helpers_.add(more.helpers_);
}

std::string VectorLibrary::text() const {
  std::string text;
  for (const Definitions *definitions : {&types_, &helpers_}) {
    for (const Definitions::Entry &entry : definitions->entries()) {
      text += entry.text;
    }
  }
  return text.empty() ? "" : concat(vectorPreamble, text);
}

} // namespace moa::codegen
