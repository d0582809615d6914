#pragma once

#include "compiler/symbolic/expr.h"

#include <string>

namespace moa::codegen {

/// What the vector printer needs from the printer of the function that it is in.
class ScalarPrinter {
public:
  virtual ~ScalarPrinter() = default;

  /// Any expression, vectors included, as text that is safe as a function argument or a subscript.
  [[nodiscard]] virtual std::string print(Expr value) const = 0;
  /// The C name of a pointer to the array's first element.
  [[nodiscard]] virtual std::string arrayName(const std::string &array) const = 0;
  [[nodiscard]] virtual Type storedType(const std::string &array) const = 0;
  /// `uint16_t` for F16 and BF16, `uint8_t` (0 or 1) for Bool.
  [[nodiscard]] virtual std::string scalarType(Type type) const = 0;
  /// `value`, of type `valueType(stored)`, as an element of an array of `stored`.
  [[nodiscard]] virtual std::string converted(Type stored, const std::string &value) const = 0;
  /// `element`, of an array of `stored`, as a value of type `valueType(stored)`.
  [[nodiscard]] virtual std::string widened(Type stored, const std::string &element) const = 0;
};

} // namespace moa::codegen
