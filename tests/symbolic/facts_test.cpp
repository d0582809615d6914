#include "compiler/symbolic/facts.h"
#include "compiler/symbolic/polynomial.h"
#include "tests/symbolic/symbols.h"

#include <gtest/gtest.h>

namespace moa {
namespace {

class FactsTest : public testing::Test, protected Symbols {
protected:
  [[nodiscard]] Facts grouped() const { return sizes.assuming(equal(modulo(n, m), zero)); }
};

TEST_F(FactsTest, ProvesRowMajorOffsetsInRange) {
  const Facts facts = sizes.within(i, zero, n).within(j, zero, d).within(k, zero, m);
  EXPECT_TRUE(facts.proves(less(i * d + j, n * d)));
  EXPECT_TRUE(facts.proves(less(gamma({k, i, j}, {m, n, d}), m * n * d)));
  EXPECT_TRUE(facts.proves(lessEqual(zero, n - 1 - i)));
  EXPECT_TRUE(facts.proves(less(zero, d)));
  EXPECT_FALSE(facts.proves(less(i * d + j + 1, n * d)));
  EXPECT_FALSE(sizes.proves(less(zero, d)));
}

TEST_F(FactsTest, FollowsBlockedRanges) {
  // The block's index is the younger variable, as it is when a loop is split.
  const Facts facts = sizes.within(j, zero, ceilDivide(n, c(32))).within(i, j * 32, minimum(j * 32 + 32, n));
  EXPECT_TRUE(facts.proves(both(lessEqual(zero, i), less(i, n))));
  EXPECT_TRUE(facts.proves(less(j * 32, n)));
  EXPECT_EQ(facts.simplify(floorDivide(i, c(32))), j);
  EXPECT_EQ(facts.simplify(modulo(i, c(32))), i - j * 32);
  EXPECT_EQ(facts.upperBoundInSizes(i - j * 32), c(31));
}

TEST_F(FactsTest, SplitsAndJoinsDigits) {
  for (const Expr base : {d, n - 1, floorDivide(n, m), d * m, c(7)}) {
    const Facts facts = sizes.within(i, zero, m).within(j, zero, base);
    EXPECT_EQ(facts.simplify(floorDivide(i * base + j, base)), i);
    EXPECT_EQ(facts.simplify(modulo(i * base + j, base)), j);
    EXPECT_EQ(facts.simplify(floorDivide(k, base) * base + modulo(k, base)), k);
  }
  const Facts facts = sizes.within(k, zero, n * m * d);
  const std::vector<Expr> digits{floorDivide(k, m * d), modulo(floorDivide(k, d), m), modulo(k, d)};
  EXPECT_EQ(facts.simplify(gamma(digits, {n, m, d})), k);
  EXPECT_TRUE(facts.proves(less(digits[0], n)));
  EXPECT_TRUE(facts.proves(less(floorDivide(k, d), n * m)));
}

TEST_F(FactsTest, KeepsDivisionsThatMayBeByZero) {
  EXPECT_EQ(sizes.simplify(floorDivide(n * d, d)), floorDivide(n * d, d));
  EXPECT_FALSE(sizes.proves(less(modulo(i, d), d)));
  EXPECT_FALSE(sizes.proves(equal(floorDivide(i, d) * d + modulo(i, d), i)));
}

TEST_F(FactsTest, UsesDivisibility) {
  const Expr group = floorDivide(n, m);
  EXPECT_TRUE(grouped().proves(less(zero, m)));
  EXPECT_EQ(grouped().simplify(m * group * d), n * d);
  EXPECT_EQ(grouped().exactQuotient(n, group), m);
  EXPECT_EQ(grouped().exactQuotient(n, m), group);
  EXPECT_EQ(grouped().exactQuotient(n, d), std::nullopt);
  EXPECT_EQ(grouped().simplify(floorDivide(n, group)), floorDivide(n, group));
  const Facts facts = grouped().within(i, zero, n);
  EXPECT_EQ(facts.simplify(floorDivide(n, group)), m);
  EXPECT_EQ(facts.simplify(floorDivide(n - 1, group)), m - 1);
  EXPECT_EQ(facts.simplify(floorDivide(i * m, n)), floorDivide(i, group));
  EXPECT_TRUE(facts.proves(less(floorDivide(i, group), m)));
  EXPECT_TRUE(facts.proves(less(floorDivide(i * m, n), m)));
  const Facts lifted = grouped().within(i, zero, m).within(j, zero, group);
  EXPECT_EQ(lifted.simplify(floorDivide((i * group + j) * m, n)), i);
  EXPECT_TRUE(lifted.proves(less(i * group + j, n)));
  EXPECT_EQ(lifted.simplify(floorDivide(k * n + i * group + j, group)), k * m + i);
}

TEST_F(FactsTest, UsesDivisibilityWithOneSideFixed) {
  const Facts top = sizes.assuming(equal(modulo(c(32), m), zero)).within(i, zero, c(32));
  EXPECT_EQ(top.simplify(floorDivide(i * m, c(32))), floorDivide(i, floorDivide(c(32), m)));
  EXPECT_TRUE(top.proves(less(floorDivide(i, floorDivide(c(32), m)), m)));
  const Facts bottom = sizes.assuming(equal(modulo(n, c(8)), zero)).within(i, zero, n);
  EXPECT_EQ(bottom.simplify(floorDivide(i * 8, n)), floorDivide(i, floorDivide(n, c(8))));
  EXPECT_TRUE(bottom.proves(less(floorDivide(i, floorDivide(n, c(8))), c(8))));
  EXPECT_EQ(sizes.simplify(floorDivide(i * 8, c(32))), floorDivide(i, c(4)));
}

TEST_F(FactsTest, BoundsAPageNumber) {
  EXPECT_TRUE(sizes.within(i, zero, m * d).proves(less(floorDivide(i, d), m)));
  const Facts facts = sizes.assuming(lessEqual(n, m * d)).within(i, zero, n);
  EXPECT_TRUE(facts.proves(less(floorDivide(i, d), m)));
  EXPECT_TRUE(facts.proves(less(modulo(i, d), d)));
  const Expr length = maximum(minimum(cast(Type::Index, load("lens", Type::I32, {j})), m * d), zero);
  const Facts ragged = sizes.within(j, zero, n).within(i, zero, length);
  EXPECT_TRUE(ragged.proves(less(floorDivide(i, d), m)));
  EXPECT_EQ(sizes.upperBoundInSizes(length), m * d);
}

TEST_F(FactsTest, UsesEquationsBetweenSizes) {
  const Facts facts = sizes.assuming(equal(n, m * d)).within(i, zero, m).within(j, zero, d);
  EXPECT_TRUE(facts.proves(less(i * d + j, n)));
  EXPECT_TRUE(facts.proves(equal(floorDivide(n, c(2)), floorDivide(m * d, c(2)))));
  EXPECT_EQ(facts.exactQuotient(n, d), m);
}

TEST_F(FactsTest, ReasonsByCases) {
  const Facts facts = sizes.within(i, zero, n + m);
  EXPECT_TRUE(facts.proves(either(less(i, n), less(i - n, m))));
  EXPECT_TRUE(facts.proves(lessEqual(zero, select(less(i, n), i, i - n))));
  EXPECT_TRUE(facts.assuming(either(less(i, c(2)), less(i, c(4)))).proves(less(i, c(4))));
  EXPECT_TRUE(facts.assuming(negation(either(less(i, c(2)), less(n, i)))).proves(lessEqual(c(2), n)));
  EXPECT_TRUE(facts.assuming(negation(equal(i, zero))).proves(less(zero, i)));
}

TEST_F(FactsTest, RemovesClampsAndDecidedBranches) {
  const Expr clamped = minimum(maximum(i, zero), n - 1);
  EXPECT_EQ(sizes.within(i, zero, n).simplify(clamped), i);
  EXPECT_EQ(sizes.simplify(reduce(Op::Add, i, n, at(clamped))), reduce(Op::Add, i, n, at(i)));
  EXPECT_EQ(sizes.simplify(select(less(i, n), minimum(i, n), maximum(i, n))), i);
  const Expr isLarge = less(realConstant(Type::F32, 1), at(i));
  EXPECT_EQ(sizes.assuming(isLarge).simplify(select(isLarge, i, j)), i);
  EXPECT_EQ(sizes.assuming(negation(isLarge)).simplify(select(isLarge, i, j)), j);
}

TEST_F(FactsTest, KeepsALoadSafeInABranchThatIsNotSelected) {
  const Expr nothing = realConstant(Type::F32, 0);
  const Expr guarded = select(less(zero, n), at(minimum(i, n - 1)), nothing);
  const Expr value = select(less(i, n), guarded, nothing);
  const Facts facts = sizes.within(i, zero, m);
  EXPECT_EQ(facts.simplify(value), value);
}

TEST_F(FactsTest, KeepsTheReadsThatMayFaultWhenAsked) {
  const Expr data = cast(Type::Index, load("P", Type::I32, {i}));
  const Expr value = select(lessEqual(zero, modulo(data, c(3))), at(minimum(i, n)), at(j));
  const Facts facts = sizes.within(i, zero, n);
  EXPECT_EQ(facts.simplify(value), at(i));
  EXPECT_EQ(facts.simplifyKeepingFaults(value), select(value[0], at(i), at(j)));
  EXPECT_EQ(facts.within(j, zero, data).simplifyKeepingFaults(value), at(i));
}

TEST_F(FactsTest, KnowsThatAnAbsoluteValueIsNotNegative) {
  EXPECT_TRUE(sizes.proves(lessEqual(zero, unary(Op::Abs, n - m))));
  EXPECT_FALSE(sizes.proves(less(zero, unary(Op::Abs, n - m))));
}

TEST_F(FactsTest, DoesNotCarryFactsIntoAShadowingReduction) {
  const Expr sum = reduce(Op::Add, i, m, at(minimum(i, n)));
  EXPECT_EQ(sizes.within(i, zero, n).simplify(sum), sum);
}

TEST_F(FactsTest, SimplifiesDeepSharedSelectionsInLinearTime) {
  Expr value = at(minimum(i, n));
  for (int level = 0; level < 2000; ++level) {
    value = select(less(j, m + level), value * value, value + value);
  }
  EXPECT_FALSE(sizes.within(i, zero, n).simplify(value).uses(n));
}

} // namespace
} // namespace moa
