#pragma once

#include <cmath>
#include <cstdint>
#include <iterator>
#include <numbers>
#include <utility>
#include <vector>

namespace moa::driver {

/// SplitMix64. Unlike the standard distributions, it gives the same numbers for a seed with every library.
class Random {
public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  std::uint64_t bits() {
    std::uint64_t mixed = state_ += 0x9E3779B97F4A7C15U;
    mixed = (mixed ^ (mixed >> 30U)) * 0xBF58476D1CE4E5B9U;
    mixed = (mixed ^ (mixed >> 27U)) * 0x94D049BB133111EBU;
    return mixed ^ (mixed >> 31U);
  }

  /// Both ends are included.
  std::int64_t between(std::int64_t low, std::int64_t high) {
    return low + static_cast<std::int64_t>(bits() % static_cast<std::uint64_t>(high - low + 1));
  }
  bool oneIn(std::int64_t count) { return between(1, count) == 1; }
  /// Above 0, and at most 1.
  double fraction() { return static_cast<double>((bits() >> 11U) + 1) * 0x1p-53; }

  double normal() {
    const double radius = std::sqrt(-2 * std::log(fraction()));
    return radius * std::cos(2 * std::numbers::pi * fraction());
  }

  template <class T> T pick(const std::vector<T> &choices) { return choices[between(0, std::ssize(choices) - 1)]; }

  template <class T> std::vector<T> shuffled(std::vector<T> items) {
    for (std::int64_t last = std::ssize(items) - 1; last > 0; --last) {
      std::swap(items[last], items[between(0, last)]);
    }
    return items;
  }

private:
  std::uint64_t state_;
};

} // namespace moa::driver
