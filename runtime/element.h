#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace moa::runtime {

/// The operators compute in Bool, I32, I64, F32 and F64. The rest are for storage; I16 and the unsigned types occur
/// only in data files.
enum class ElementType : std::uint8_t { Bool, I8, I16, I32, I64, U8, U16, U32, U64, F16, BF16, F32, F64 };

constexpr bool isFloat(ElementType type) { return type >= ElementType::F16; }
std::size_t byteSize(ElementType type);
std::string_view typeName(ElementType type);

/// The type that an element of the language has once it is read.
ElementType valueType(ElementType stored);

/// The bits of the nearest f16 or bf16, ties to even.
std::uint16_t roundToHalf(ElementType half, double value);
float widenHalf(ElementType half, std::uint16_t bits);

} // namespace moa::runtime
