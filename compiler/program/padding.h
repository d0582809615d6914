#pragma once

#include "compiler/program/program.h"

namespace moa {

/// A range whose length depends on outer indices, as one of its greatest length: `(i + 1) take K` is K with a mask.
struct Padding {
  /// It has the same index variable, which is `offset` more than it was.
  Range range;
  Expr offset;
  Expr body;
  /// Where the index is in the old range.
  Expr isInside;
};

/// Whether `extent` rises or falls steadily with indices of `scope`.
bool isTriangular(Expr extent, const std::vector<Range> &scope);

/// Pads `range` at whichever end lets every row read the same elements at the same index, if all of those exist.
/// `scope` has the other ranges of `body`.
std::optional<Padding> pad(const Range &range, Expr body, const std::vector<Range> &scope, const Program &program);

} // namespace moa
