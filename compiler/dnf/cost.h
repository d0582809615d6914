#pragma once

#include "compiler/symbolic/expr.h"

#include <cstdint>
#include <unordered_map>

namespace moa::dnf {

/// What it takes to write a formula out and to compute it once more. Counts are of the tree, and saturate.
struct Cost {
  std::int64_t nodes = 1;
  /// Reductions, and floating-point operations on anything but sizes and scalar parameters.
  std::int64_t operations = 0;
  /// Arithmetic on integer data, unless it only makes an index.
  std::int64_t integerOperations = 0;
  /// It has a reduction, a division or a library function, on anything but sizes and scalar parameters.
  bool slow = false;
  bool readsData = false;
  bool usesIndex = false;
};

class CostModel {
public:
  const Cost &of(Expr formula);

private:
  std::unordered_map<Expr, Cost> known_;
};

} // namespace moa::dnf
