#pragma once

#include "compiler/schedule/sweeps.h"

namespace moa {

/// Raises a UserError at a line of the lifting that the lowering could not obey. Tilings are checked apart, once
/// those that were left out have been chosen.
void checkLifts(const NestView &view, const Lifting &lifting);
void checkTiling(const NestView &view, const Lifting &lifting, const Tiling &tiling);

// Note: a value has the same bits wherever it is read.
//
// A stored value has. One that is computed again has them if each computation does the same operations in the same
// order. Scalar functions see to that by having one form. A sum has one accumulator for each element, wherever that
// lies in its tile, so only what follows decides its bits, and all the nests that compute it must agree in that.
struct Summation {
  /// How many lanes take terms in turn.
  std::int64_t lanes = 1;
  /// Whether a term is a product that is added before it is rounded.
  bool isFused = false;
  bool isGrouped = false;
  bool isWide = false;

  friend bool operator==(const Summation &, const Summation &) = default;
};

Summation summationOf(const NestView &view, const Sweep &sweep, const Lifting &lifting);

} // namespace moa
