#pragma once

#include "compiler/plan/plan.h"

namespace moa {

/// Whether `node` is `index div k` or `index mod k`.
inline bool takesDigit(Expr node, Expr index) {
  return (node.op() == Op::FloorDivide || node.op() == Op::Modulo) && node[0] == index;
}

/// A range that `rav` or `reshape` made of two axes, as those axes again.
struct Unravelled {
  Range rows;
  Range columns;
  /// The old index, in the new ones.
  Expr position;
  Expr body;
};

/// Each `index div k` and `index mod k` in `value`, for a multiple k of `size`, given `index = high * size + low`.
Substitution digitsOf(Expr value, Expr index, Expr size, Expr high, Expr low, const Facts &facts);

/// The extents that give the strides of an array.
using StorageOf = std::function<std::vector<Expr>(const std::string &array)>;

/// Splits `range` if `body` walks along the rows of an array by `index mod d` or `index div d`, and gamma does not put
/// the two together again. No element then takes a division.
std::optional<Unravelled> unravel(const Range &range, Expr body, const Facts &facts, const StorageOf &storageOf);

} // namespace moa
