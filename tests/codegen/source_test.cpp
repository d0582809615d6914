#include "compiler/codegen/c_files.h"
#include "tests/onf/lowering_fixture.h"

#include <gtest/gtest.h>

namespace moa::onf::fixture {
namespace {

/// Kernels that read `x<n>` and write `y<n>`.
class CSource : public testing::Test {
protected:
  Kernel kernelOf(Block body) const {
    return {
        .signature = {.name = "f", .parameters = {array("x", {n}), array("y", {n}, Role::Result)}, .sizes = {{n}, {m}}},
        .body = std::move(body)};
  }

  static std::string sourceOf(const Kernel &kernel, const std::string &target = "c") {
    return codegen::generateC({{kernel.signature}, [&](std::size_t) { return kernel; }}, {.target = target}).source;
  }

  std::string sourceStoring(Expr value, const std::string &target = "c") const {
    return sourceOf(kernelOf({Loop{i, number(0), n, 1, {Store{"y", i, value}}}}), target);
  }

  static testing::AssertionResult holds(const std::string &source, const std::string &text) {
    return source.find(text) != std::string::npos ? testing::AssertionSuccess()
                                                  : testing::AssertionFailure() << source << "lacks " << text;
  }

  Expr n = namedVariable("n");
  Expr m = namedVariable("m");
  Expr i = freshVariable("i");
  Expr x = element("x", {i});
};

TEST_F(CSource, KeepsTheGroupingOfFloats) {
  EXPECT_TRUE(holds(sourceStoring(x + (x + x) * realConstant(Type::F32, -2)), "x[i] + (x[i] + x[i]) * -2.0f;"));
  EXPECT_TRUE(holds(sourceStoring(x + (x + x)), "x[i] + (x[i] + x[i]);"));
}

TEST_F(CSource, DividesAsCDoesOnlyWhereNothingIsNegative) {
  EXPECT_TRUE(holds(sourceStoring(element("x", {floorDivide(i, number(3))})), "x[i / 3]"));
  EXPECT_TRUE(holds(sourceStoring(element("x", {modulo(i + m, n)})), "x[(i + m) % n]"));
  EXPECT_TRUE(holds(sourceStoring(element("x", {modulo(i - m, n)})), "x[moa_mod_i64(i - m, n)]"));
  EXPECT_TRUE(holds(sourceStoring(element("x", {floorDivide(i, m)})), "x[moa_div_i64(i, m)]"));
}

TEST_F(CSource, AConditionOnAMutableVariableProvesNothing) {
  const Expr k = freshVariable("k");
  const Block then{Assign{k, k - m}, Store{"y", number(0), cast(Type::F32, floorDivide(k, number(3)))}};
  const Kernel kernel = kernelOf({Let{k, n, true}, If{lessEqual(number(0), k), then}});
  EXPECT_TRUE(holds(sourceOf(kernel), "moa_div_i64(k, 3)"));
}

TEST_F(CSource, AChoiceOfTwoLiteralsHas64Bits) {
  EXPECT_TRUE(holds(sourceStoring(cast(Type::F32, select(less(i, m), number(1), number(70000)) * 70000)),
                    "(int64_t)(i < m ? 1 : 70000) * 70000"));
}

TEST_F(CSource, OnlyTheExactTargetHidesLibmFromTheCompiler) {
  EXPECT_TRUE(holds(sourceStoring(unary(Op::Exp, x)), "= expf(moa_opaque_f32(x[i]));"));
  EXPECT_TRUE(holds(sourceStoring(unary(Op::Exp, x), "cpu"), "= expf(x[i]);"));
}

TEST_F(CSource, DefinesNoHelperThatItDoesNotCall) { EXPECT_FALSE(holds(sourceStoring(x), "static inline")); }

TEST_F(CSource, ATeamHasOneRegionAndOnlyItsLastLoopSkipsTheBarrier) {
  const auto tasks = [&](const Store &store) { return Loop{i, number(0), n, 1, {store}, LoopKind::Threads}; };
  Kernel kernel = kernelOf({tasks({"s", i, x}), tasks({"y", i, element("s", {n - i - 1})})});
  kernel.buffers = {{"s", Type::F32, n}};
  kernel.teamSize = floorDivide(n, number(1000));
  const std::string source = sourceOf(kernel, "cpu");
  EXPECT_EQ(source.find("MOA_PARALLEL(team, 64)"), source.rfind("MOA_PARALLEL("));
  const std::size_t barrier = source.find("moa_wait_for_team(thread)");
  EXPECT_LT(source.rfind("moa_task1_f("), barrier);
  EXPECT_LT(barrier, source.rfind("moa_task2_f("));
  EXPECT_EQ(barrier, source.rfind("moa_wait_for_team("));
  EXPECT_TRUE(holds(source, "void moa_task1_f(const float *restrict x, float *restrict s, int64_t i)"));
}

TEST_F(CSource, TasksShareAFunctionOnlyIfTheyDifferInNothingButNames) {
  const auto tasks = [&](const Store &store) { return Loop{i, number(0), n, 1, {store}, LoopKind::Threads}; };
  const Expr s = element("s", {i});
  Kernel kernel = kernelOf({tasks({"s", i, unary(Op::Exp, x)}), tasks({"y", i, unary(Op::Exp, s)}),
                            tasks({"y", i, unary(Op::Log, s)}), tasks({"s", i, unary(Op::Exp, s)})});
  kernel.buffers = {{"s", Type::F32, n}};
  kernel.teamSize = n;
  const std::string source = sourceOf(kernel, "cpu");
  for (const char *call : {"task1_f(x, s, i)", "task1_f(s, y, i)", "task2_f(s, y, i)", "task3_f(s, i)"}) {
    EXPECT_TRUE(holds(source, call));
  }
}

} // namespace
} // namespace moa::onf::fixture
