#pragma once

#include "compiler/support/mapped.h"
#include "compiler/symbolic/facts.h"

#include <algorithm>

namespace moa {

/// `begin <= index < end`. The bounds may use data and the indices of earlier axes.
struct Range {
  Expr index;
  Expr begin;
  Expr end;
};

inline bool boundsUse(const Range &range, Expr variable) {
  return range.begin.uses(variable) || range.end.uses(variable);
}

/// Never negative, although the range of a partial update may end before it begins.
inline Expr lengthOf(const Range &range, const Facts &facts) {
  const Expr length = range.end - range.begin;
  return facts.proves(lessEqual(range.begin, range.end)) ? length : maximum(length, indexConstant(0));
}

inline std::vector<Expr> indicesOf(const std::vector<Range> &ranges) { return mapped(ranges, &Range::index); }

inline const Range *findRange(const std::vector<Range> &ranges, Expr index) {
  const auto found = std::ranges::find(ranges, index, &Range::index);
  return found == ranges.end() ? nullptr : &*found;
}

inline bool usesAnyIndex(Expr value, std::span<const Range> ranges) {
  return std::ranges::any_of(ranges, [&](const Range &range) { return value.uses(range.index); });
}

inline bool usesEveryIndex(Expr value, std::span<const Range> ranges) {
  return std::ranges::all_of(ranges, [&](const Range &range) { return value.uses(range.index); });
}

/// Whether the bounds use none of the indices of `scope`.
inline bool isRectangular(const Range &range, const std::vector<Range> &scope) {
  return !usesAnyIndex(range.begin, scope) && !usesAnyIndex(range.end, scope);
}

inline Facts factsWithin(Facts facts, std::span<const Range> ranges) {
  for (const Range &range : ranges) {
    facts = facts.within(range.index, range.begin, range.end);
  }
  return facts;
}

} // namespace moa
