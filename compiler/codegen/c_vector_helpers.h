#pragma once

#include <span>
#include <string_view>
#include <vector>

// In the C text of a helper, `@name` is another helper on the same vectors, and these stand for its types:
//   $V the vector   $T its lane   $E the element as stored   $N the lane count   $F the suffix of a libm function
//   $I, $U integer vectors of the same size   $M a mask   $NARROW a vector of stored elements   $LANES `0, 1, ...`
//   $MM, $PS, $X, $XI parts of the names of x86 intrinsics   $NEON, $NS likewise for ARM

namespace moa::codegen {

/// A body for vectors of the given sizes, where the preprocessor condition holds.
struct NativeForm {
  std::vector<int> bytes;
  std::string_view guard;
  std::string_view body;
};

struct VectorHelper {
  std::string_view name;
  /// The element types that it is for, or nothing for all. The first helper that matches is taken.
  std::string_view types;
  std::string_view result;
  std::string_view parameters;
  /// Correct on every machine.
  std::string_view body;
  std::vector<NativeForm> native = {};
};

std::span<const VectorHelper> vectorHelpers();

} // namespace moa::codegen
