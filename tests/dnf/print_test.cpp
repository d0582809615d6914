#include "compiler/check/notation.h"
#include "compiler/dnf/print.h"
#include "compiler/dnf/reduce.h"
#include "tests/dnf/specs.h"

#include <gtest/gtest.h>

namespace moa::dnf {
namespace {

void expectSameKernel(const std::string &spec, const FixedSizes &fixed = {}) {
  EXPECT_GT(expectRoundTrip(spec, fixed).succeeded, 0) << spec;
  const graph::Kernel original = graphOf(spec, fixed);
  const Signature reread = graphOf(print({derive(original)}, Notation::Plain)).signature;
  ASSERT_EQ(reread.parameters.size(), original.declared.parameters.size());
  for (std::size_t position = 0; position < reread.parameters.size(); ++position) {
    EXPECT_EQ(parameterText(reread.parameters[position]), parameterText(original.declared.parameters[position]));
  }
}

TEST(PrintedDnf, KeepsTheTypesOfConstants) {
  expectSameKernel("kernel f(x: f32<n>, k: i32<n>) -> (a: f64<n>, b: f64<n>, c: i64<n>, d: f32<n>) {\n"
                   "  a = f64(x * 0.1) + 0.1 / (n + 1)\n"
                   "  b = where(x > 0, f32(0.1), -0.0) + k / 3\n"
                   "  c = k * 2147483647 + i64(k) * (-9223372036854775807 - 1)\n"
                   "  d = max(x, -inf) + where(k > 4, inf - inf, 1e-30)\n}");
}

TEST(PrintedDnf, KeepsTheOrderOfOperations) {
  expectSameKernel("kernel f(x: f32<n>, y: f32<n>) -> (out: f32<n>) {\n"
                   "  out = x - (y - x) / (x * (y / 3)) - -(x + y) * ((+red x) * 2) + (not (x < y or y < 0))\n}");
}

TEST(PrintedDnf, ReachesBuiltinsThatParametersHide) {
  expectSameKernel("def g(a, k) = exp(a - max red a) + where(a < 0, -inf, f32(<k> psi iota 4))\n"
                   "kernel f(exp: f32<psi>, max: i32, where: f32<inf>, checked: f32<f32>) -> (ψ: f32<psi>) {\n"
                   "  ψ = g(exp, max)\n}");
}

TEST(PrintedDnf, RenamesStagesAndIndicesThatWouldHideSomething) {
  expectSameKernel("def g(a) = exp(a)\n"
                   "kernel f(l: f32<n>, i: f32<n>) -> (out: f32<n>) {\n"
                   "  exp = l * i\n  l = g(exp) + exp\n  out = l * l\n  out = out + rev out\n}");
}

TEST(PrintedDnf, PadsRaggedStages) {
  expectSameKernel("def spread(s) {\n  e = exp(s - max red s)\n  return +red (e * +scan e)\n}\n"
                   "kernel f(A: f32<B, n>, lens: i32<B>) -> (out: f32<B>) {\n"
                   "  out = each <b> in <B>: spread((<b> psi lens) take <b> psi A)\n}");
}

TEST(PrintedDnf, UpdatesInOutParametersLast) {
  expectSameKernel("kernel f(inout a: f32<n>, inout b: f32<n>) -> (out: f32<n>) {\n"
                   "  old = a\n  a = b\n  b = rev old\n  out = old - a\n}");
}

TEST(PrintedDnf, RoundsWhatIsAppendedToANarrowCache) {
  const std::string spec = "kernel f(k: f32<d>, inout K: f16<t of T, d>) -> (out: f32<d>) { K = K # k; out = +red K }";
  expectSameKernel(spec);
  EXPECT_EQ(statementsOf(spec), "K_new = each <l, i> in <t + 1, d>: where(l < t, <l, i> psi K, f16(<i> psi k))\n"
                                "out = each <i> in <d>: +red each <l> in <t + 1>: <l, i> psi K_new\n"
                                "K = K_new");
}

TEST(PrintedDnf, RequiresTheSizesThatAreFixed) {
  const std::string spec = "kernel f(A: f32<m, n>) -> (out: f32<n>) { out = (+red A) / sqrt(n) }";
  expectSameKernel(spec, {{"n", 3}});
  EXPECT_NE(print({derive(graphOf(spec, {{"n", 3}}))}, Notation::Plain).find("requires n == 3"), std::string::npos);
}

} // namespace
} // namespace moa::dnf
