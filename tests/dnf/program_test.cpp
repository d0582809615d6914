#include "compiler/dnf/reduce.h"
#include "compiler/program/verify.h"
#include "compiler/support/error.h"
#include "tests/dnf/specs.h"

#include <gtest/gtest.h>

namespace moa {
namespace {

Plan planOfSpec(const std::string &spec, const dnf::FixedSizes &fixed = {}) {
  return makePlan(dnf::psiReduce(dnf::graphOf(spec, fixed)));
}

Program verifiedProgram(const std::string &spec, const dnf::FixedSizes &fixed = {}) {
  const Plan plan = planOfSpec(spec, fixed);
  verify(plan);
  Program program = makeProgram(plan);
  verify(program);
  return program;
}

const char *const totalOfWeights = "kernel k(s: f32<n>) -> (y: f32) { y = +red exp(s - max red s) }";

TEST(Program, PrintsItsFolds) {
  EXPECT_EQ(dumpText(planOfSpec("kernel k(x: f32<n>) -> (y: f32<n>) { y = +scan x }")),
            "plan k\n  y[l] = running sum over l of x[l]  for l < n\n");
  const std::string text = dumpText(verifiedProgram(totalOfWeights));
  EXPECT_TRUE(text.starts_with("fold over l < n:\n  s_max[] = max s[l]\n")) << text;
  EXPECT_NE(text.find("follows s_max\n"), std::string::npos) << text;
}

TEST(Program, IsRefusedIfBroken) {
  const Program sound = verifiedProgram(totalOfWeights);
  const Expr index = sound.steps.front().along->index;
  const Expr one = realConstant(Type::F32, 1);
  for (const Expr body :
       {load("s", Type::F32, {freshVariable("stray")}), load("t", Type::F32, {index}), load("s", Type::F32, {}),
        load("s", Type::F64, {index}), load("y", Type::F32, {}), reduce(Op::Add, freshVariable("i"), index, one)}) {
    Program broken = sound;
    broken.steps.front().stages.front().body = body;
    EXPECT_THROW(verify(broken), InternalError) << toString(body);
  }
  Program leaderless = sound;
  leaderless.steps.front().stages.back().repair->leader = "s";
  EXPECT_THROW(verify(leaderless), InternalError);

  Plan plan = planOfSpec(totalOfWeights);
  std::ranges::reverse(plan.definitions);
  EXPECT_THROW(verify(plan), InternalError);
}

TEST(Program, HasOneStageForAProductHoweverItIsSpelled) {
  const auto readsQ = [](const Step &step) { return readsAnyOf(step.stages.front().body, {"Q"}); };
  for (const std::string rows : {"m", "n"}) {
    for (const std::string body : {"P = tanh(Q +.* tran K); a = +red P; b = +red tran P",
                                   "a = +red tanh(Q +.* tran K); b = +red tran tanh(Q +.* tran K)",
                                   "a = +red tanh(Q +.* tran K); b = +red tanh(K +.* tran Q)"}) {
      const std::string spec =
          "kernel k(Q: f32<" + rows + ", d>, K: f32<n, d>) -> (a: f32<n>, b: f32<" + rows + ">) { " + body + " }";
      EXPECT_EQ(std::ranges::count_if(verifiedProgram(spec).steps, readsQ), 1) << spec;
      EXPECT_EQ(std::ranges::count_if(verifiedProgram(spec, {{"n", 4096}}).steps, readsQ), 1) << spec;
    }
  }
}

TEST(Program, MakesATriangleAMaskedRectangle) {
  const Program program = verifiedProgram(R"(
      def weigh(s, V) = (exp(s - max red s) / +red exp(s - max red s)) +.* V
      kernel k(Q: f32<n, d>, K: f32<n, d>, V: f32<n, d>) -> (y: f32<n, d>) {
        y = each <i> in <n>: weigh(((i + 1) take K) +.* <i> psi Q, (i + 1) take V)
      })");
  const auto fold = std::ranges::find_if(program.steps, isRepaired);
  ASSERT_NE(fold, program.steps.end());
  EXPECT_EQ(fold->along->end, namedVariable("n"));
  EXPECT_EQ(fold->stages.size(), 3U);
}

TEST(Program, TakesSuffixSumsFromAScan) {
  const Program program = verifiedProgram("kernel k(x: f32<n>) -> (y: f32<n>) { y = each <i> in <n>: +red i drop x }");
  EXPECT_TRUE(program.steps.front().asWritten && program.steps.front().asWritten->scan);
  EXPECT_TRUE(std::ranges::none_of(program.steps, [](const Step &step) { return step.along.has_value(); }));
}

TEST(Program, GrowsLinearlyWithAChainOfDrops) {
  const auto lengthFor = [](int lines) {
    std::string spec = "kernel k(z: f32<n>) -> (y: f32) {\n x = z\n";
    for (int line = 0; line < lines; ++line) {
      spec += "x = min(tau x, 1) drop x\n";
    }
    return dumpText(planOfSpec(spec + "y = +red x }")).size();
  };
  EXPECT_LT(lengthFor(80), 4000U);
}

} // namespace
} // namespace moa
