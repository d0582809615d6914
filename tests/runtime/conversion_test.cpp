#include "tests/runtime/arrays.h"

#include <gtest/gtest.h>

#include <bit>
#include <cmath>

namespace moa::runtime {
namespace {

using enum ElementType;

TEST(Cast, FloatToIntegerTruncatesAndSaturates) {
  EXPECT_EQ(text(literal(I32, "<-1.9, 1.9, 1e10, -1e10, nan, inf>")), "<-1,1,2147483647,-2147483648,0,2147483647>");
  EXPECT_EQ(text(literal(I64, "<9223372036854775808.0, -inf>")), "<9223372036854775807,-9223372036854775808>");
  EXPECT_EQ(text(literal(I8, "<300.0, -300.0>")), "<127,-128>");
  EXPECT_EQ(text(literal(I8, "<300, -129>")), "<44,127>");
  EXPECT_EQ(text(literal(Bool, "<0.5, 0, nan>")), "<true,false,true>");
}

TEST(Cast, LargeIntegerIsRoundedOnce) {
  const std::int64_t justAboveATie = (std::int64_t{1} << 60) + (std::int64_t{1} << 36) + 1;
  EXPECT_EQ(cast(F32, integerScalar(justAboveATie)).real(0), 0x1p60 + 0x1p37);
}

TEST(Half, Bf16RoundsToNearestEven) {
  const auto rounded = [](std::uint32_t bits) { return roundToHalf(BF16, std::bit_cast<float>(bits)); };
  EXPECT_EQ(rounded(0x3F808000), 0x3F80);
  EXPECT_EQ(rounded(0x3F818000), 0x3F82);
  EXPECT_EQ(rounded(0x3F80C000), 0x3F81);
  EXPECT_EQ(rounded(0x7F7FFFFF), 0x7F80);
  EXPECT_TRUE(std::isnan(widenHalf(BF16, rounded(0x7F800001))));
}

TEST(Half, KnownF16Values) {
  EXPECT_EQ(widenHalf(F16, 0x3C00), 1);
  EXPECT_EQ(widenHalf(F16, 0xFBFF), -65504);
  EXPECT_EQ(widenHalf(F16, 0x0001), 0x1p-24);
  EXPECT_EQ(roundToHalf(F16, 65519.9), 0x7BFF);
  EXPECT_EQ(roundToHalf(F16, 65520), 0x7C00);
  EXPECT_EQ(roundToHalf(F16, 1e300), 0x7C00);
  EXPECT_EQ(roundToHalf(F16, -0.0), 0x8000);
}

TEST(Half, EveryValueSurvivesAndEveryTieGoesToEven) {
  for (const ElementType half : {F16, BF16}) {
    for (std::uint16_t bits = 0; std::isfinite(widenHalf(half, bits + 1)); ++bits) {
      const double low = widenHalf(half, bits);
      const double tie = (low + widenHalf(half, bits + 1)) / 2;
      ASSERT_EQ(roundToHalf(half, low), bits);
      ASSERT_EQ(roundToHalf(half, tie), bits + bits % 2);
      ASSERT_EQ(roundToHalf(half, std::nextafter(tie, 0.0)), bits);
    }
  }
}

TEST(Input, IsConvertedOnlyIfItFits) {
  EXPECT_EQ(text(convertInput(I32, literal("<2147483647, -2147483648>"))), "<2147483647,-2147483648>");
  EXPECT_EQ(text(convertInput(I32, literal("<2.0, -3.0>"))), "<2,-3>");
  EXPECT_EQ(text(convertInput(Bool, literal("<0, 1>"))), "<false,true>");
  EXPECT_TRUE(
      failsWith("2147483648 at <1> does not fit in i32", [] { convertInput(I32, literal("<0, 2147483648>")); }));
  EXPECT_TRUE(failsWith("1.5 does not fit", [] { convertInput(I64, literal("1.5")); }));
  EXPECT_TRUE(failsWith("nan does not fit", [] { convertInput(I64, literal("nan")); }));
  EXPECT_TRUE(failsWith("does not fit", [] { convertInput(I64, literal("9223372036854775808")); }));
  EXPECT_TRUE(failsWith("18446744073709551615", [] { convertInput(I64, integerScalar(-1, U64)); }));
  EXPECT_TRUE(failsWith("does not fit in bool", [] { convertInput(Bool, literal("2")); }));
}

TEST(Literal, Forms) {
  EXPECT_EQ(text(literal("<2 -2 5>")), "<2,-2,5>");
  EXPECT_EQ(text(literal("⟨1, −2.5⟩")), "<1,-2.5>");
  EXPECT_EQ(text(literal("\uFEFF[–1,\u00A025e−2, −∞]")), "<-1,0.25,-inf>");
  EXPECT_EQ(text(literal(" [<1, 0>, [0, 1e3],] ")), "[[1,0],[0,1000]]");
  EXPECT_EQ(literal("9007199254740993").integer(0), 9007199254740993);
  EXPECT_EQ(literal("[[], []]").shape(), (Shape{2, 0}));
  EXPECT_EQ(literal(formatArray(Array(F32, {0, 4}))).shape(), (Shape{0, 4}));
  EXPECT_TRUE(looksLikeLiteral("-inf"));
  EXPECT_FALSE(looksLikeLiteral("1.npy"));
  EXPECT_FALSE(looksLikeLiteral("inf/x"));
}

TEST(Literal, Errors) {
  EXPECT_TRUE(failsWith("ragged", [] { literal("[[1, 2], [3]]"); }));
  EXPECT_TRUE(failsWith("expected '>' at its end", [] { literal("<1, 2"); }));
  EXPECT_TRUE(failsWith("expected a number before 'x>'", [] { literal("<1, x>"); }));
  EXPECT_TRUE(failsWith("expected nothing more", [] { literal("<1> 2"); }));
  EXPECT_TRUE(failsWith("more than 64 axes", [] { literal(std::string(100000, '[')); }));
  EXPECT_TRUE(failsWith("cannot take the shape", [] { literal("<2, 2> reshape <1>"); }));
}

} // namespace
} // namespace moa::runtime
