#pragma once

#include <cstdint>
#include <limits>

namespace moa {

/// The integers from `low` to `high`. An end that would overflow becomes unbounded.
struct Interval {
  static constexpr std::int64_t unbounded = std::numeric_limits<std::int64_t>::max();

  std::int64_t low = -unbounded;
  std::int64_t high = unbounded;

  [[nodiscard]] bool hasLow() const { return low != -unbounded; }
  [[nodiscard]] bool hasHigh() const { return high != unbounded; }
};

Interval intervalAt(std::int64_t value);
Interval operator+(Interval left, Interval right);
Interval operator*(Interval left, Interval right);

} // namespace moa
