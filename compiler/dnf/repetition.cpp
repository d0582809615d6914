#include "compiler/dnf/repetition.h"

#include "compiler/symbolic/polynomial.h"

#include <algorithm>

namespace moa::dnf {
namespace {

/// Whether `position` tells the value of `loop`: as in a row-major offset, the strides of any two loops in it nest.
bool determines(Expr position, const Axis &loop, const std::vector<Axis> &loops, const Facts &facts) {
  const auto own = linearIn(position, loop.index);
  if (!own || isConstant(own->slope, 0)) {
    return false;
  }
  return std::ranges::all_of(loops, [&](const Axis &other) {
    if (other.index == loop.index || !position.uses(other.index)) {
      return true;
    }
    const auto theirs = linearIn(position, other.index);
    return theirs &&
           (facts.proves(lessEqual(theirs->slope * other.extent, own->slope)) ||
            facts.proves(lessEqual(own->slope * loop.extent, theirs->slope))) &&
           facts.proves(lessEqual(indexConstant(0), minimum(own->slope, theirs->slope)));
  });
}

} // namespace

bool mayRepeat(const std::vector<Expr> &at, const std::vector<Axis> &loops, const Facts &facts) {
  return !std::ranges::all_of(loops, [&](const Axis &loop) {
    return isConstant(loop.extent, 1) ||
           std::ranges::any_of(at, [&](Expr position) { return determines(position, loop, loops, facts); });
  });
}

} // namespace moa::dnf
