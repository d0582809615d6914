#pragma once

#include "compiler/codegen/c_definitions.h"
#include "compiler/symbolic/type.h"

#include <string>
#include <string_view>

namespace moa::codegen {

struct VectorType {
  Type element = Type::F32;
  int lanes = 1;
};

/// The C text of the vector types and helpers that a file uses, made on demand from c_vector_helpers.h.
class VectorLibrary {
public:
  /// A Bool vector is a mask of 32-bit lanes, each 0 or -1.
  std::string typeName(VectorType type);
  /// For a load or a store, `type` has the element as it is stored.
  std::string helper(std::string_view name, VectorType type);
  void add(const VectorLibrary &more);
  [[nodiscard]] std::string text() const;

private:
  std::string declareType(std::string_view prefix, std::string_view element, int bytes, int lanes);
  std::string expand(std::string_view pattern, VectorType type);
  std::string placeholder(std::string_view name, VectorType type);

  Definitions types_;
  Definitions helpers_;
};

} // namespace moa::codegen
