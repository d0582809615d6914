#pragma once

#include "compiler/codegen/c_scalar_printer.h"
#include "compiler/codegen/c_vector_library.h"
#include "compiler/onf/intrinsics.h"
#include "compiler/onf/onf.h"
#include "compiler/symbolic/expr.h"

#include <string>

namespace moa::codegen {

/// Prints the ONF's vectors in the vector extensions that GCC and Clang share.
class VectorPrinter {
public:
  static bool handles(Expr value) {
    return value.lanes() > 1 || (value.op() == Op::Intrinsic && value.name() == onf::intrinsics::laneName);
  }

  std::string typeName(Type type, int lanes) { return library_.typeName({type, lanes}); }
  std::string expression(Expr value, const ScalarPrinter &scalars);
  /// These two give a statement, with its semicolon.
  std::string store(const onf::Store &store, const ScalarPrinter &scalars);
  std::string prefetch(const onf::Prefetch &prefetch, const ScalarPrinter &scalars);
  /// The types and helpers used so far.
  [[nodiscard]] const VectorLibrary &library() const { return library_; }

private:
  std::string load(Expr value, const ScalarPrinter &scalars);
  std::string converted(Expr value, const ScalarPrinter &scalars);
  std::string intrinsic(Expr value, const ScalarPrinter &scalars);
  std::string call(std::string_view helper, Expr like, Expr value, const ScalarPrinter &scalars);

  VectorLibrary library_;
};

} // namespace moa::codegen
