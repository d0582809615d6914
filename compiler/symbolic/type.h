#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace moa {

/// Index is the integer of extents, indices and offsets. It is 64 bits wide and taken not to overflow, whereas
/// I64 holds the user's values and wraps. I8, F16 and BF16 describe storage only: no expression has such a type.
enum class Type : std::uint8_t { Bool, I8, I32, I64, Index, F16, BF16, F32, F64 };

constexpr bool isFloat(Type type) { return type >= Type::F16; }
constexpr bool isInteger(Type type) { return type != Type::Bool && !isFloat(type); }

/// The type that an element stored as `stored` has once it is read.
constexpr Type valueType(Type stored) {
  if (stored == Type::F16 || stored == Type::BF16) {
    return Type::F32;
  }
  return stored == Type::I8 ? Type::I32 : stored;
}

constexpr int byteSize(Type type) { return std::array{1, 1, 4, 8, 8, 2, 2, 4, 8}.at(static_cast<std::size_t>(type)); }

constexpr std::string_view typeName(Type type) {
  constexpr std::array names{"bool", "i8", "i32", "i64", "index", "f16", "bf16", "f32", "f64"};
  return names.at(static_cast<std::size_t>(type));
}

} // namespace moa
