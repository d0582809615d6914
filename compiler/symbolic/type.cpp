#include "compiler/symbolic/type.h"

#include <array>
#include <cstddef>

namespace moa {

int byteSize(Type type) {
  constexpr std::array sizes{1, 1, 4, 8, 8, 2, 2, 4, 8};
  return sizes.at(static_cast<std::size_t>(type));
}

std::string_view typeName(Type type) {
  constexpr std::array names{"bool", "i8", "i32", "i64", "index", "f16", "bf16", "f32", "f64"};
  return names.at(static_cast<std::size_t>(type));
}

} // namespace moa
