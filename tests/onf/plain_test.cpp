#include "compiler/lower/plain.h"

#include "compiler/onf/dump.h"
#include "tests/onf/lowering_fixture.h"

#include <gtest/gtest.h>

#include <algorithm>

namespace moa::onf::fixture {
namespace {

/// Plans over `x<n>`, `A<n, m>` and a result `out`.
class PlainLowering : public testing::Test {
protected:
  Plan planOf(const std::vector<Range> &ranges, Expr body, std::optional<dnf::Scan> scan = {}) const {
    std::vector<Expr> shape;
    std::ranges::transform(ranges, std::back_inserter(shape), &Range::end);
    const Signature signature{.name = "f",
                              .parameters = {array("x", {n}), array("A", {n, m}), array("out", shape, Role::Result)},
                              .sizes = {{n}, {m}}};
    return {.signature = signature, .definitions = {{"out", ranges, body, scan}}};
  }

  Expr n = namedVariable("n");
  Expr m = namedVariable("m");
  Expr i = freshVariable("i");
  Expr j = freshVariable("j");
  Range rows{i, number(0), n};
  Range columns{j, number(0), m};
  Expr rowSum = reduce(Op::Add, j, m, element("A", {i, j}));
};

TEST_F(PlainLowering, ReducesFromTheIdentityOverGammaOffsets) {
  EXPECT_EQ(dumpText(lowerPlain(planOf({rows}, rowSum)).body), R"(for 0 <= i < n
  var sum = 0
  for 0 <= j < m
    sum = sum + A[i*m + j]
  out[i] = sum
)");
}

TEST_F(PlainLowering, AReductionUnderTwoDifferentGuardsStaysUnderEach) {
  const Expr firstRow = reduce(Op::Add, j, m, element("A", {number(0), j}));
  const Expr zero = realConstant(Type::F32, 0);
  const Expr both = select(less(number(0), n), firstRow, zero) + select(less(number(0), n - 1), firstRow, zero);
  const Block body = lowerPlain(planOf({}, both)).body;
  EXPECT_EQ(statementsOfKind<Loop>(body).size(), 2U);
  EXPECT_TRUE(std::ranges::none_of(body, [](const Statement &one) { return std::holds_alternative<Loop>(one); }));
}

TEST_F(PlainLowering, ScansWithOneRunningTotal) {
  EXPECT_EQ(dumpText(lowerPlain(planOf({rows, columns}, element("A", {i, j}), dnf::Scan{Op::Max, 0})).body),
            R"(for 0 <= j < m
  var most = -inf
  for 0 <= i < n
    most = max(most, A[i*m + j])
    out[i*m + j] = most
)");
}

TEST_F(PlainLowering, ComputesAReductionOnlyInTheBranchThatSelectsIt) {
  const Expr zero = realConstant(Type::F32, 0);
  const Block body = lowerPlain(planOf({rows}, select(less(zero, element("x", {i})), rowSum, zero))).body;
  const std::vector<If> choices = statementsOfKind<If>(body);
  ASSERT_EQ(choices.size(), 1U);
  EXPECT_EQ(statementsOfKind<Loop>(choices[0].then).size(), 1U);
  EXPECT_EQ(statementsOfKind<Loop>(body).size(), 2U);
}

TEST_F(PlainLowering, WhatBothBranchesNeedIsComputedOnce) {
  Expr value = rowSum;
  for (int step = 0; step < 40; ++step) {
    value = select(less(realConstant(Type::F32, step), element("x", {i})), value * value, unary(Op::Sin, value));
  }
  EXPECT_EQ(statementsOfKind<Loop>(lowerPlain(planOf({rows}, value)).body).size(), 2U);
}

TEST_F(PlainLowering, HoistsAnInvariantReductionButNotPastAnEmptyRange) {
  const Expr k = freshVariable("k");
  const Expr firstRow = reduce(Op::Add, k, m, element("A", {number(0), k}));
  EXPECT_EQ(dumpText(lowerPlain(planOf({rows}, element("x", {i}) * firstRow)).body), R"(var t = 0
if 0 < n
  var sum = 0
  for 0 <= k < m
    sum = sum + A[k]
  t = sum
for 0 <= i < n
  out[i] = x[i] * t
)");
}

TEST_F(PlainLowering, AnInvariantOfAnInnerReductionNeedsThatRangeToo) {
  const Expr term = unary(Op::Exp, element("A", {number(0), number(0)})) * element("A", {i, j});
  const Block body = lowerPlain(planOf({rows}, reduce(Op::Add, j, m, term))).body;
  const std::vector<If> guards = statementsOfKind<If>(body);
  ASSERT_EQ(guards.size(), 1U);
  EXPECT_TRUE(guards[0].condition.uses(n) && guards[0].condition.uses(m));
  EXPECT_EQ(countNodes({body.back()}, Op::Exp), 0);
}

TEST_F(PlainLowering, AScalarTemporaryNeedsNoBuffer) {
  Plan plan = planOf({rows}, element("x", {i}) * element("total", {}));
  plan.temporaries = {{"total", Type::F32, {}}};
  plan.definitions.insert(plan.definitions.begin(), {"total", {}, reduce(Op::Add, j, n, element("x", {j}))});
  const Kernel kernel = lowerPlain(plan);
  EXPECT_TRUE(kernel.buffers.empty());
  EXPECT_EQ(toString(statementsOfKind<Store>(kernel.body).at(0).value), "x[i] * total");
}

} // namespace
} // namespace moa::onf::fixture
