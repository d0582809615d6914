#include "compiler/check/notation.h"
#include "compiler/dnf/derivation.h"
#include "compiler/dnf/reduce.h"
#include "compiler/driver/reference.h"
#include "compiler/driver/verify/compare.h"
#include "tests/dnf/specs.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <sstream>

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

/// The results of these two kernels, which take the same parameters, are the same.
void expectSameLastResult(const graph::Kernel &left, const graph::Kernel &right) {
  int compared = 0;
  for (std::uint64_t seed = 0; seed < 30; ++seed) {
    const driver::Arguments arguments = randomArguments(left.signature, seed);
    const driver::Outcome expected = driver::runReference(left, arguments);
    if (expected.status == Status::Ok) {
      const driver::Outcome actual = driver::runReference(right, arguments);
      ASSERT_EQ(actual.status, Status::Ok) << seed;
      EXPECT_FALSE(driver::firstDifference(expected.arrays.back(), actual.arrays.back())) << seed;
      ++compared;
    }
  }
  EXPECT_GT(compared, 0);
}

/// Runs each line of the printed steps as a spec. It must equal its left side, which the chain's first line defines,
/// and the definitions together must give the spec's `out`.
void expectTrueSteps(const std::string &parameters, const std::string &shape, const std::string &condition,
                     const std::string &body) {
  const auto kernelOf = [&](const std::string &extents, const std::string &statements) {
    return fmt::format("kernel f({}) -> (value: f32<{}>) requires {} {{\n{}\n}}", parameters, extents, condition,
                       statements);
  };
  const graph::Kernel original = graphOf(kernelOf(shape, body));
  for (const Notation notation : {Notation::Plain, Notation::Unicode}) {
    const std::string printed = print({derive(original)}, notation);
    SCOPED_TRACE(printed);
    const std::string helpers = printed.substr(0, printed.find("//"));
    const std::size_t bracket = notation == Notation::Plain ? 1 : std::string_view("⟨").size();
    std::string definitions;
    std::string each;
    std::string extents;
    std::string left;
    std::istringstream lines(printed.substr(printed.find("//\n")));
    for (std::string line; std::getline(lines, line) && line.starts_with("//");) {
      if (line.starts_with("//   = ")) {
        const std::string right = each + line.substr(7, line.rfind('[') - 7);
        if (line.ends_with("[definition]")) {
          definitions += fmt::format("{} = {}\n", left.substr(left.rfind(' ') + 1), right);
        }
        SCOPED_TRACE(line);
        expectSameLastResult(graphOf(helpers + kernelOf(extents, definitions + "value = " + each + left)),
                             graphOf(helpers + kernelOf(extents, definitions + "value = " + right)));
      } else if (line.starts_with("// for ")) {
        const std::size_t colon = line.find(':');
        const std::size_t begin = line.find(" in ") + 4 + bracket;
        each = line.substr(7, colon - 5);
        extents = line.substr(begin, colon - bracket - begin);
        left = line.substr(colon + 2);
      } else if (line != "//") {
        each = extents = "";
        left = line.substr(3);
      }
    }
    expectSameLastResult(original, graphOf(helpers + kernelOf(shape, definitions)));
  }
}

TEST(PrintedSteps, AreTrueUnderEachAndOmega) {
  expectTrueSteps("Q: f32<hq, dk>, K: f32<hkv, n, dk>, V: f32<hkv, n, dv>", "hq, dv", "hq mod hkv == 0",
                  "value = each <g> in <hq>: exp((<g> psi Q) (+.* omega<1,1>) <g * hkv div hq> psi K) +.* "
                  "<g * hkv div hq> psi V\n"
                  "value = value (/ omega<1,0>) (+red omega<1>) value");
}

TEST(PrintedSteps, AreTrueOfStructuralOperators) {
  expectTrueSteps("A: f32<m, n>, x: f32<n>, k: i32", "n", "m > 1",
                  "B = tran <n, m> reshape rav (A * 2)\n"
                  "C = -1 drop <1, k> rot rev (B # x)\n"
                  "D = <1, 0, 2> tran (+scan C) outer.- <1.5, k>\n"
                  "value = <0> psi tran max red <1, 0, 2> tran D + (-2 take iota m) +.* 2 take <m, n> reshape 1.5");
}

TEST(PrintedSteps, GrowLinearly) {
  const auto sizeFor = [](int statements) {
    std::string spec = "kernel f(x: f32<n>) -> (out: f32<n>) {\n  out = x\n";
    for (int count = 0; count < statements; ++count) {
      spec += "  out = rev 1 rot out + x\n";
    }
    return print({derive(graphOf(spec + "}"))}, Notation::Plain).size();
  };
  EXPECT_LT(sizeFor(400), 5 * sizeFor(100));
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
