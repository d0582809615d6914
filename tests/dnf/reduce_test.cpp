#include "compiler/dnf/reduce.h"
#include "compiler/symbolic/walk.h"
#include "tests/dnf/specs.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

namespace moa::dnf {
namespace {

std::string decodeWith(const std::string &scores) {
  return "def softmax(s) {\n e = exp(s - max red s)\n return e / +red e\n}\n"
         "kernel decode(q: f32<dk>, K: f32<n, dk>, V: f32<n, dv>) -> (out: f32<dv>) {\n"
         "  out = softmax((" +
         scores + ") / sqrt(tau q)) +.* V\n}";
}

/// A vector kernel with this body.
std::string onVectors(const std::string &body) {
  return "kernel f(x: f32<n>, k: i32, w: i64<n>) -> (out: f32<n>) {\n" + body + "\n}";
}

std::size_t stageCount(const std::string &spec) { return psiReduce(graphOf(spec)).stages.size(); }

bool comparesIndices(const std::string &condition) {
  const Kernel kernel = psiReduce(graphOf(onVectors("out = where(" + condition + ", x, 0)")));
  return collect(kernel.stages.back().body, Op::Select).back()[0][0].type() == Type::Index;
}

TEST(PsiReduction, GivesScoresWeightsAndTheWeightedSum) {
  EXPECT_EQ(statementsOf(decodeWith("q (+.* omega<1,1>) K")),
            "s = each <l> in <n>: (+red each <j> in <dk>: <j> psi q * <l, j> psi K) / sqrt(dk)\n"
            "s_max = max red each <l> in <n>: <l> psi s\n"
            "e = each <l> in <n>: exp(<l> psi s - s_max)\n"
            "e_sum = +red each <l> in <n>: <l> psi e\n"
            "e_ratio = each <l> in <n>: <l> psi e / e_sum\n"
            "out = each <d> in <dv>: +red each <l> in <n>: <l> psi e_ratio * <l, d> psi V");
}

TEST(PsiReduction, DoesNotDependOnHowTheTransposeIsSpelled) {
  const std::string expected = statementsOf(decodeWith("q (+.* omega<1,1>) K"));
  EXPECT_EQ(statementsOf(decodeWith("q +.* tran K")), expected);
  EXPECT_EQ(statementsOf(decodeWith("q (+.×Ω⟨1,2⟩) K")), expected);
}

TEST(PsiReduction, ReadsOnlyTheRowThatIsSelected) {
  EXPECT_EQ(statementsOf("kernel f(A: f32<m, n>, B: f32<m, n>) -> (out: f32) { out = <0> psi +red tran (A + B) }"),
            "out = checked(0 < m, +red each <l> in <n>: <0, l> psi A + <0, l> psi B)");
}

TEST(PsiReduction, CancelsViews) {
  EXPECT_EQ(statementsOf("kernel f(A: f32<m, n>) -> (out: f32<m, n>) { out = rev <m, n> reshape rav rev A }"),
            "out = each <i, l> in <m, n>: <i, l> psi A");
}

TEST(PsiReduction, KeepsTheAxesThatAReshapeLeavesAlone) {
  EXPECT_EQ(statementsOf("kernel f(A: f32<B, h * d>) -> (out: f32<B, h, d>) { out = <B, h, d> reshape A }").find("div"),
            std::string::npos);
}

TEST(Staging, StoresWhatIsUsedTwiceButNotAView) {
  EXPECT_EQ(stageCount(onVectors("y = x * x\n out = y + rev y")), 2U);
  EXPECT_EQ(stageCount(onVectors("y = rev 1 rot x\n out = y + rev y")), 1U);
}

TEST(Staging, StoresACostlyValueOnlyIfItIsReadRepeatedly) {
  EXPECT_EQ(stageCount(onVectors("out = exp(x) + x")), 1U);
  EXPECT_EQ(stageCount(onVectors("out = +red (exp(x) outer.* x)")), 2U);
  EXPECT_EQ(stageCount(onVectors("out = +red ((2 * x) outer.* x)")), 1U);
  EXPECT_EQ(stageCount(onVectors("out = each <i> in <n>: <i div 2> psi exp(x)")), 2U);
  EXPECT_EQ(stageCount(onVectors("out = each <i> in <n>: <n - 1 - i> psi exp(x)")), 1U);
}

TEST(Staging, TakesOnlyTheIndicesThatAValueDependsOn) {
  const Kernel kernel = psiReduce(graphOf("kernel f(A: f32<B, n>, x: f32<m>) -> (out: f32<B, m>) {\n"
                                          "out = each <b, i> in <B, m>: <i> psi x * (+red <b> psi A) }"));
  ASSERT_EQ(kernel.stages.size(), 2U);
  ASSERT_EQ(kernel.stages[0].axes.size(), 1U);
  EXPECT_EQ(kernel.stages[0].axes[0].extent, namedVariable("B"));
}

TEST(Staging, MakesAScanOneStage) {
  EXPECT_EQ(statementsOf(onVectors("out = +scan x")), "out = +scan each <l> in <n>: <l> psi x");
}

TEST(Staging, IsLinearInTheSpec) {
  for (const char *line : {"x + x", "x * (1 rot x)", "x + 1", "1 rot x", "n take x # x", "where(w < 0, x, rev x)"}) {
    const auto sizeAfter = [&](int lines) {
      std::string body;
      for (int count = 0; count < lines; ++count) {
        body += fmt::format("x = {}\n", line);
      }
      return statementsOf(onVectors(body + "out = x")).size();
    };
    EXPECT_LT(sizeAfter(200), (5 * sizeAfter(50)) + 2000) << line;
  }
}

TEST(IndexArithmetic, MasksCompareIndices) {
  EXPECT_TRUE(comparesIndices("iota n <= n - 3"));
  EXPECT_TRUE(comparesIndices("iota n < k"));
  EXPECT_TRUE(comparesIndices("iota n + 4 > k - 1"));
  EXPECT_TRUE(comparesIndices("iota n < <0> psi w"));
  EXPECT_FALSE(comparesIndices("w < k"));
}

TEST(IndexArithmetic, WhatMustWrapStillWraps) {
  for (const char *condition : {"iota n * 6364136223846793005 < n", "iota n + (k + 2147483645) < 0",
                                "i32(iota n * 1073741824) < n", "w * 4611686018427387904 < iota n"}) {
    EXPECT_GT(expectRoundTrip(onVectors(fmt::format("out = where({}, x, 0)", condition))).succeeded, 0);
  }
}

TEST(Faults, SurviveTheArrayThatVanished) {
  for (const char *value : {"<k> psi iota n", "<k> psi (n div 2) take x", "<k> psi <n> reshape 1.5",
                            "<k> psi each <i> in <n>: 2", "+red (<0> psi w) take x", "+red (<0> psi w) drop x",
                            "where(<k> psi w < 0, 1, 1)", "0 * (7 div k)", "(<k> psi w < 0) and 1 < 0"}) {
    const RoundTrips trips = expectRoundTrip(onVectors(fmt::format("out = x + ({})", value)));
    EXPECT_GT(trips.succeeded, 0) << value;
    EXPECT_GT(trips.faulted, 0) << value;
  }
}

TEST(Faults, SurviveConstantFolding) {
  EXPECT_GT(expectRoundTrip(onVectors("out = x + <0> psi (7 div iota 3)")).faulted, 0);
}

TEST(Faults, AreNotCheckedTwiceOrWhenImpossible) {
  for (const char *value : {"x + <k> psi x", "each <i> in <n>: <(i + k) mod n> psi iota n"}) {
    EXPECT_EQ(statementsOf(onVectors(fmt::format("out = {}", value))).find("checked"), std::string::npos) << value;
  }
}

} // namespace
} // namespace moa::dnf
