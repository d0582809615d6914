#include "compiler/plan/range.h"

namespace moa {

Expr lengthOf(const Range &range, const Facts &facts) {
  const Expr length = range.end - range.begin;
  return facts.proves(lessEqual(range.begin, range.end)) ? length : maximum(length, indexConstant(0));
}

const Range *findRange(const std::vector<Range> &ranges, Expr index) {
  const auto found = std::ranges::find(ranges, index, &Range::index);
  return found == ranges.end() ? nullptr : &*found;
}

Facts factsWithin(Facts facts, std::span<const Range> ranges) {
  for (const Range &range : ranges) {
    facts = facts.within(range.index, range.begin, range.end);
  }
  return facts;
}

} // namespace moa
