#pragma once

#include "compiler/codegen/c_definitions.h"
#include "compiler/symbolic/type.h"

#include <string>
#include <string_view>

namespace moa::codegen {

/// `uint16_t` for F16 and BF16, `uint8_t` for Bool.
std::string cTypeOf(Type type);

/// The scalar functions that one source file defines for itself. It holds only those that were asked for.
class Helpers {
public:
  /// The C name of a helper that has a form for each type, such as `moa_max_f32` for `max`.
  std::string use(std::string_view stem, Type type);
  /// The C name of a helper with one form.
  std::string use(std::string_view stem);
  /// Stands for a function of libm, where the C compiler can neither fold the call nor replace it.
  std::string useOpaque(std::string_view function, Type type, int arity);

  void add(const Helpers &more) { definitions_.add(more.definitions_); }

  /// The definitions, each after `directive`, a line that may be empty.
  [[nodiscard]] std::string text(std::string_view directive = {}) const;

private:
  std::string define(std::string name, std::string_view pattern, Type type);

  Definitions definitions_;
};

} // namespace moa::codegen
