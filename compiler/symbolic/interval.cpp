#include "compiler/symbolic/interval.h"

#include <algorithm>

namespace moa {
namespace {

constexpr std::int64_t endless = Interval::unbounded;

/// An end that overflowed towards the middle is still a finite claim, and must not read as unbounded.
Interval withEnds(std::int64_t low, std::int64_t high) {
  return {.low = std::clamp(low, -endless, endless - 1), .high = std::clamp(high, 1 - endless, endless)};
}

std::int64_t saturatingSum(std::int64_t left, std::int64_t right) {
  std::int64_t sum = 0;
  if (__builtin_add_overflow(left, right, &sum)) {
    return left < 0 ? -endless : endless;
  }
  return sum;
}

std::int64_t saturatingProduct(std::int64_t left, std::int64_t right) {
  std::int64_t product = 0;
  if (__builtin_mul_overflow(left, right, &product)) {
    return (left < 0) == (right < 0) ? endless : -endless;
  }
  return product;
}

} // namespace

Interval intervalAt(std::int64_t value) { return withEnds(value, value); }

Interval operator+(Interval left, Interval right) {
  return withEnds(left.hasLow() && right.hasLow() ? saturatingSum(left.low, right.low) : -endless,
                  left.hasHigh() && right.hasHigh() ? saturatingSum(left.high, right.high) : endless);
}

Interval operator*(Interval left, Interval right) {
  const auto [low, high] =
      std::minmax({saturatingProduct(left.low, right.low), saturatingProduct(left.low, right.high),
                   saturatingProduct(left.high, right.low), saturatingProduct(left.high, right.high)});
  return withEnds(low, high);
}

} // namespace moa
