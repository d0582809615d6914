#pragma once

#include <cmath>
#include <cstdint>
#include <type_traits>

/// The language's arithmetic on single elements.
namespace moa::runtime::scalar {

/// Integers are computed unsigned, where overflow wraps.
template <class T> constexpr auto wrapping(T value) {
  if constexpr (std::is_integral_v<T>) {
    return static_cast<std::uint64_t>(value);
  } else {
    return value;
  }
}

template <class T> T add(T a, T b) { return static_cast<T>(wrapping(a) + wrapping(b)); }
template <class T> T subtract(T a, T b) { return static_cast<T>(wrapping(a) - wrapping(b)); }
template <class T> T multiply(T a, T b) { return static_cast<T>(wrapping(a) * wrapping(b)); }
template <class T> T negate(T a) { return static_cast<T>(-wrapping(a)); }

/// A NaN on either side is the result.
template <class T> T max(T a, T b) { return a > b || std::isnan(a) ? a : b; }
template <class T> T min(T a, T b) { return a < b || std::isnan(a) ? a : b; }

/// Rounds toward minus infinity. The caller deals with a zero divisor, for which this gives 0.
template <class T> T floorDivide(T a, T b) {
  if (b == 0 || b == -1) {
    return b == 0 ? 0 : negate(a);
  }
  return (a / b) - (a % b != 0 && (a < 0) != (b < 0) ? 1 : 0);
}

template <class T> T modulo(T a, T b) { return b == 0 ? 0 : subtract(a, multiply(floorDivide(a, b), b)); }

/// It has the sign of `b`.
template <class T> T realModulo(T a, T b) {
  const T rest = std::fmod(a, b);
  return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

/// A quotient that is whole although half of `b` or more is left over has been rounded up.
template <class T> T realFloorDivide(T a, T b) {
  const T whole = std::floor(a / b);
  return whole == a / b && 2 * std::abs(realModulo(a, b)) >= std::abs(b) ? whole - 1 : whole;
}

} // namespace moa::runtime::scalar
