#include "runtime/element.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>

namespace moa::runtime {
namespace {

struct ElementTraits {
  std::string_view name;
  std::size_t bytes;
};

constexpr auto elementTraits = std::to_array<ElementTraits>({{"bool", 1},
                                                             {"i8", 1},
                                                             {"i16", 2},
                                                             {"i32", 4},
                                                             {"i64", 8},
                                                             {"u8", 1},
                                                             {"u16", 2},
                                                             {"u32", 4},
                                                             {"u64", 8},
                                                             {"f16", 2},
                                                             {"bf16", 2},
                                                             {"f32", 4},
                                                             {"f64", 8}});

constexpr unsigned halfSignBit = 0x8000;
constexpr int f16FractionBits = 10;
constexpr int f16MinExponent = -14;
constexpr int bf16FractionBits = 7;
constexpr int bf16MinExponent = -126;

unsigned halfInfinity(int fractionBits) { return halfSignBit - (1U << fractionBits); }

unsigned roundMagnitude(double magnitude, int fractionBits, int minExponent) {
  const unsigned infinity = halfInfinity(fractionBits);
  if (std::isnan(magnitude)) {
    return infinity | (1U << (fractionBits - 1));
  }
  if (std::isinf(magnitude)) {
    return infinity;
  }
  const int exponent = std::max(std::ilogb(magnitude), minExponent);
  const auto significand = static_cast<unsigned>(std::nearbyint(std::ldexp(magnitude, fractionBits - exponent)));
  // The significand's leading bit adds one to the exponent field, which is right for subnormals and for a carry too.
  return std::min((static_cast<unsigned>(exponent - minExponent) << fractionBits) + significand, infinity);
}

float widenF16Magnitude(unsigned bits) {
  const unsigned infinity = halfInfinity(f16FractionBits);
  if (bits >= infinity) {
    return bits == infinity ? std::numeric_limits<float>::infinity() : std::numeric_limits<float>::quiet_NaN();
  }
  const unsigned aboveMinimum = std::max(bits >> f16FractionBits, 1U) - 1;
  const unsigned significand = bits - (aboveMinimum << f16FractionBits);
  return std::ldexp(static_cast<float>(significand), static_cast<int>(aboveMinimum) + f16MinExponent - f16FractionBits);
}

} // namespace

std::size_t byteSize(ElementType type) { return elementTraits[static_cast<std::size_t>(type)].bytes; }

std::string_view typeName(ElementType type) { return elementTraits[static_cast<std::size_t>(type)].name; }

ElementType valueType(ElementType stored) {
  if (stored == ElementType::F16 || stored == ElementType::BF16) {
    return ElementType::F32;
  }
  return stored == ElementType::I8 ? ElementType::I32 : stored;
}

std::uint16_t roundToHalf(ElementType half, double value) {
  const unsigned magnitude = half == ElementType::F16
                                 ? roundMagnitude(std::abs(value), f16FractionBits, f16MinExponent)
                                 : roundMagnitude(std::abs(value), bf16FractionBits, bf16MinExponent);
  return static_cast<std::uint16_t>(magnitude | (std::signbit(value) ? halfSignBit : 0U));
}

float widenHalf(ElementType half, std::uint16_t bits) {
  if (half == ElementType::BF16) {
    return std::bit_cast<float>(std::uint32_t{bits} << 16U);
  }
  const float magnitude = widenF16Magnitude(bits & (halfSignBit - 1));
  return (bits & halfSignBit) != 0 ? -magnitude : magnitude;
}

} // namespace moa::runtime
