#include "compiler/support/parallel.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/pool.h"
#include "compiler/symbolic/walk.h"
#include "tests/symbolic/random_formulas.h"

#include <gtest/gtest.h>

#include <cmath>
#include <limits>

namespace moa {
namespace {

class ExprTest : public testing::Test, protected Symbols {
protected:
  static Expr single(double value) { return realConstant(Type::F32, value); }
};

TEST_F(ExprTest, EqualPolynomialsAreOneNode) {
  EXPECT_EQ(n + 1, c(1) + n);
  EXPECT_EQ((n + m) * (n - m), n * n - m * m);
  EXPECT_EQ(i * d + j - j - d * i, zero);
  EXPECT_EQ(minimum(n, m), minimum(m, n));
  EXPECT_EQ(floorDivide(n * 4 + m, c(4)), n + floorDivide(m, c(4)));
  EXPECT_NE(freshVariable("i"), freshVariable("i"));
}

TEST_F(ExprTest, ReadsAsPeopleWrite) {
  EXPECT_EQ(toString(j + d * i), "i*d + j");
  EXPECT_EQ(toString(c(-1) + n), "n - 1");
  EXPECT_EQ(toString(c(3) - i), "3 - i");
  EXPECT_EQ(toString(zero - i), "-i");
  EXPECT_EQ(toString(floorDivide(i + 1, d * m) * n), "((i + 1) div (d*m))*n");
  EXPECT_EQ(toString(at(i) * (at(j) - single(0.5))), "A[i] * (A[j] - 0.5)");
}

TEST_F(ExprTest, ConstructorsKeepTheValueOfRandomFormulas) {
  for (unsigned seed = 0; seed < seedCount(500); ++seed) {
    RandomFormulas random(seed, {n, i, j});
    const Expr formula = random.index(4);
    const std::unordered_map<Expr, std::int64_t> point{
        {n, random.between(0, 5)}, {i, random.between(-5, 5)}, {j, random.between(-5, 5)}};
    const Expr partial = substitute(formula, {{i, n + (point.at(i) - point.at(n))}, {j, c(point.at(j))}});
    ASSERT_EQ(evaluateInteger(substitute(partial, {{n, c(point.at(n))}}), {}), evaluateInteger(formula, point))
        << formula;
  }
}

TEST_F(ExprTest, FloatsKeepTheirBits) {
  EXPECT_EQ((at(i) + single(0)).op(), Op::Add);
  EXPECT_EQ((at(i) * single(0)).op(), Op::Multiply);
  EXPECT_EQ(at(i) * single(1), at(i));
  EXPECT_EQ(single(16777216) + single(1), single(16777216));
  EXPECT_NE(single(0.0), single(-0.0));
  EXPECT_EQ(unary(Op::Exp, single(1)).op(), Op::Exp);
  EXPECT_EQ(unary(Op::Sqrt, single(16)), single(4));
  EXPECT_TRUE(std::isnan(maximum(single(1), single(NAN)).real()));
  EXPECT_TRUE(std::isnan(minimum(single(NAN), single(1)).real()));
  EXPECT_EQ(negation(less(at(i), at(j))).op(), Op::Not);
}

TEST_F(ExprTest, IntegersFloorWrapAndSaturate) {
  EXPECT_EQ(floorDivide(c(-7), c(3)), c(-3));
  EXPECT_EQ(modulo(c(-7), c(3)), c(2));
  EXPECT_EQ(floorDivide(c(7), zero).op(), Op::FloorDivide) << "the plan must still find this fault";
  EXPECT_EQ(evaluateInteger(floorDivide(c(7), zero), {}), 0);
  const Expr largest = integerConstant(Type::I32, std::numeric_limits<std::int32_t>::max());
  EXPECT_EQ((largest + integerConstant(Type::I32, 1)).integer(), std::numeric_limits<std::int32_t>::min());
  EXPECT_EQ(cast(Type::I32, single(1e30)), largest);
  EXPECT_EQ(cast(Type::I32, single(NAN)).integer(), 0);
  EXPECT_EQ(cast(Type::Index, cast(Type::I64, i)), i);
  EXPECT_NE(cast(Type::Index, cast(Type::I32, i)), i);
  EXPECT_EQ(reduce(Op::Max, i, zero, at(i)), single(-INFINITY));
}

TEST_F(ExprTest, OverflowAndBlowUpBecomeAtoms) {
  const Expr huge = n * (std::int64_t{1} << 62) * 4 + 1;
  EXPECT_EQ(evaluateInteger(huge, {{n, 3}}), 1);
  EXPECT_FALSE(sizes.proves(less(zero, huge)));
  Expr power = n + m + d + i + j;
  for (int squarings = 0; squarings < 12; ++squarings) {
    power = power * power;
  }
  EXPECT_EQ(evaluateInteger(power, {{n, 1}, {m, 2}, {d, 3}, {i, -3}, {j, -4}}), 1);
}

TEST_F(ExprTest, VectorsAreNotFolded) {
  const Expr lanes = freshVariable("lanes", Type::Index, 8);
  EXPECT_EQ((lanes - lanes).op(), Op::Subtract);
  EXPECT_EQ(less(lanes, lanes).lanes(), 8);
}

TEST_F(ExprTest, SubstitutionRespectsBinders) {
  const Expr sum = reduce(Op::Add, i, i + n, at(i + j));
  EXPECT_EQ(substitute(sum, {{i, k}}), reduce(Op::Add, i, k + n, at(i + j)));
  const Expr moved = substitute(sum, {{j, i}});
  EXPECT_NE(moved[0], i);
  EXPECT_EQ(moved[2], at(moved[0] + i));
  EXPECT_EQ(substitute(i - j, {{i, j}, {j, i}}), j - i);
  EXPECT_EQ(substitute(at(i) + at(c(0)), {{at(c(0)), single(2)}}), at(i) + single(2));
}

TEST_F(ExprTest, RewritesANodeOnceThoughItsUserFoldsToIt) {
  const auto moved = [](Expr node) {
    return node.op() == Op::Load ? load("B", Type::F32, {node[0] + (node.name() == "A" ? 1 : 2)}) : node;
  };
  const Expr both = minimum(at(i + 1), load("C", Type::F32, {i}));
  EXPECT_EQ(rewrite(both, moved), load("B", Type::F32, {i + 2}));
}

TEST_F(ExprTest, TablesKeepTheirEntriesInOrderAsTheyGrow) {
  ExprMap<int> table;
  for (int number = 0; number < 1000; ++number) {
    ASSERT_FALSE(table.contains(c(number)));
    ASSERT_TRUE(table.emplace(c(number), number).second);
    ASSERT_FALSE(table.emplace(c(number / 2), -1).second);
  }
  const ExprMap<int> copy = table;
  for (int number = 0; const auto &[key, value] : copy) {
    ASSERT_EQ(key, c(number));
    ASSERT_EQ(value, number);
    ASSERT_EQ(copy.at(key), number++);
  }
  EXPECT_EQ(copy.size(), 1000U);
}

TEST_F(ExprTest, WalksDeepSharedChains) {
  Expr value = at(i);
  for (int level = 0; level < 30000; ++level) {
    value = value * value;
  }
  EXPECT_TRUE(substitute(value, {{i, j}}).uses(j));
  EXPECT_EQ(collect(value, Op::Multiply).size(), 30000);
  EXPECT_LT(toString(value).size(), 100000);
}

TEST_F(ExprTest, TakesPolynomialsApart) {
  const Linear linear = linearIn(gamma({k, i, j}, {m, n, d}), i).value_or(Linear{});
  EXPECT_EQ(linear.slope, d);
  EXPECT_EQ(linear.rest, k * n * d + j);
  EXPECT_FALSE(linearIn(i * i, i));
  EXPECT_FALSE(linearIn(i + modulo(i, d), i));
  EXPECT_EQ(termsOf(n * 2 - i + 3), (std::vector{n * 2, zero - i, c(3)}));
  EXPECT_EQ(monotoneBound(ceilDivide(n, c(32)) * (m - 1)), floorDivide(n + 31, c(32)) * m);
}

TEST(ExpressionPool, ABranchSharesTheOldNodesAndLeavesNothingBehind) {
  const Expr size = namedVariable("branched");
  const Expr half = floorDivide(size, indexConstant(2));
  const std::size_t before = expressionCount();
  runInParallel(8, [&](std::size_t number) {
    const PoolBranch branch;
    EXPECT_EQ(floorDivide(namedVariable("branched"), indexConstant(2)), half);
    EXPECT_EQ((half + 1) * (half - 1) + 1, half * half) << number;
  });
  EXPECT_EQ(expressionCount(), before);
  EXPECT_EQ(half * 3 - half, half * 2);
}

TEST(ExpressionPool, CanBeEmptied) {
  EXPECT_EQ(toString(namedVariable("n") + 1), "n + 1");
  resetExpressionPool();
  EXPECT_EQ(expressionCount(), 0);
  EXPECT_EQ(toString(namedVariable("n") + 1), "n + 1");
}

} // namespace
} // namespace moa
