#include "compiler/check/notation.h"
#include "tests/check/checking.h"

#include <fmt/core.h>

namespace moa::test {
namespace {

/// `status: condition`, with `; ` between them.
std::string preconditionsOf(const graph::Kernel &kernel) {
  std::string text;
  for (const Precondition &precondition : kernel.signature.preconditions) {
    text += fmt::format("{}{}: {}", text.empty() ? "" : "; ", static_cast<int>(precondition.otherwise),
                        toString(precondition.holds));
  }
  return text;
}

TEST(Signature, ListsSizesInOrderOfAppearanceAndPrintsAsItWasWritten) {
  const std::string signature =
      "kernel k(inout K: f16<t of T, d>, w: i32) -> (y: bool<n - 2>) requires T mod d == 0, w > 0";
  const graph::Kernel kernel = kernelOf(signature + " { y = iota (n - 2) < w }");
  EXPECT_EQ(signatureText(kernel.signature), signature);
  std::string sizes;
  for (const Size &size : kernel.signature.sizes) {
    sizes += size.variable.name();
  }
  EXPECT_EQ(sizes, "tTdn");
  EXPECT_EQ(preconditionsOf(kernel), "2: d != 0; 2: T mod d == 0; 2: 0 < w; 1: t <= T; 1: 0 <= n - 2");
}

TEST(Extents, AreComparedAsPolynomialsUnderRequires) {
  EXPECT_EQ(codesOf(checkText("kernel k(x: f32<(n + 1) * m>) -> (y: f32<m + m * n>) { y = x }")), "");
  EXPECT_EQ(codesOf(checkText("kernel k(x: f32<a>) -> (y: f32<b * (a div b)>) requires a mod b == 0 { y = x }")), "");
  EXPECT_EQ(codesOf(checkText("kernel k(x: f32<a>) -> (y: f32<b * (a div b)>) { y = x }")), "store-mismatch");
  EXPECT_EQ(codesOf(checkText("kernel k(x: f32<n>) -> (y: f32<h, d>) requires n == h * d { y = <h, d> reshape x }")),
            "");
  EXPECT_EQ(codesOf(checkText("kernel k(x: f32<n>, z: f32<m>) -> (y: f32<n>) requires rho x == rho z { y = x + z }")),
            "");
}

TEST(Preconditions, AreWhatCannotBeProvedOfSizes) {
  EXPECT_EQ(preconditionsOf(kernelOf("kernel k(x: f32<n>) -> (y: f32<w>) { y = w take x }")), "1: w <= n");
  EXPECT_EQ(preconditionsOf(kernelOf("kernel k(x: f32<n>) -> (y: f32<min(w, n)>) { y = -min(w, n) take x }")), "");
  EXPECT_EQ(preconditionsOf(kernelOf("kernel k(x: f32<n>, w: i32) -> (y: f32) { y = +red w drop x }")),
            "1: 0 <= w; 1: w <= n");
  EXPECT_EQ(preconditionsOf(kernelOf("kernel k(x: f32<n>, z: f32<m>) -> (y: f32) { y = +red iota (n div m) }")),
            "5: m != 0");
}

TEST(Take, WorksFromTheEndOnlyIfTheCountIsProvablyNotPositiveBeforeSizesAreFixed) {
  const auto fromEnd = [](const std::string &count) {
    const graph::Kernel kernel =
        kernelOf(fmt::format("kernel k(x: f32<n>, z: f32<m>) -> (y: f32) {{ y = +red {} take x }}", count));
    return kernel.outputs[0].value->operands[0]->as<graph::Take>()->cuts[0].fromEnd;
  };
  EXPECT_TRUE(fromEnd("-1"));
  EXPECT_TRUE(fromEnd("-m"));
  EXPECT_FALSE(fromEnd("(m - 2)"));
  EXPECT_EQ(codesOf(checkText("kernel k(x: f32<n>, z: f32<m>) -> (y: f32) { y = +red (m - 2) take x }",
                              {.fixedSizes = {{"m", 1}}})),
            "fixed-size-fails");
}

TEST(DataTerms, AreEqualWhereTheySelectTheSameElementAndAreGuardedOnce) {
  const graph::Kernel kernel = kernelOf(R"(
    kernel k(A: f32<B, n>, ends: i32<B + 1>) -> (y: f32<B>) {
      y = each <b> in <B>: +red (<b + 1> psi ends) take <b> psi A * (b psi 1 drop ends) take rev <b> psi A
    })");
  EXPECT_EQ(kernel.terms.size(), 1U);
  EXPECT_EQ(preconditionsOf(kernel), "");
  EXPECT_EQ(countOf<graph::Guard>(kernel), 2);
  const graph::Node &cell = *kernel.outputs[0].value->operands[0];
  EXPECT_NE(cell.as<graph::Guard>(), nullptr);
  EXPECT_EQ(cell.freeIndices, kernel.outputs[0].value->as<graph::Each>()->indices);
}

TEST(Guards, StayInsideTheBranchThatNeedsThem) {
  const graph::Kernel kernel = kernelOf(R"(
    kernel k(x: f32<n>, count: i64<1>) -> (y: f32) {
      c = <0> psi count
      y = where(c > 0, +red (c - 1) take x, 0)
    })");
  const graph::Node &choice = *kernel.outputs[0].value;
  ASSERT_NE(choice.as<graph::Map>(), nullptr);
  EXPECT_NE(choice.operands[1]->as<graph::Guard>(), nullptr);
}

TEST(Guards, AreNotNeededWhereTheRangeOfAnIndexIsProof) {
  const graph::Kernel kernel =
      kernelOf("kernel k(x: f32<n>) -> (y: f32<n>) { y = each <i> in <n>: +red (i + 1) take x }");
  EXPECT_EQ(countOf<graph::Guard>(kernel), 0);
  EXPECT_EQ(preconditionsOf(kernel), "");
}

TEST(Stores, GrowAnOfAxisWhileThereIsRoom) {
  const graph::Kernel kernel = kernelOf("kernel k(inout K: f32<h, t of T>, x: f32<h>) -> () {"
                                        "  K = K (# omega<1,0>) x; K = K (# omega<1,0>) x }");
  EXPECT_EQ(shapeText(kernel.signature.parameters[0].finalShape), "<h, t + 2>");
  EXPECT_EQ(preconditionsOf(kernel), "1: t <= T; 3: t + 1 <= T; 3: t + 2 <= T");
}

TEST(Stores, LaterLinesSeeTheRoundedValue) {
  const graph::Kernel kernel = kernelOf("kernel k(x: f32<n>) -> (low: f16<n>, y: f32<n>) { low = x; y = low }");
  EXPECT_EQ(kernel.outputs[0].value->as<graph::Cast>()->target, Type::F16);
  EXPECT_EQ(kernel.outputs[1].value, kernel.outputs[0].value);
}

TEST(Stores, OnlyTheLastAssignmentToAResultMustFit) {
  EXPECT_EQ(codesOf(checkText("kernel k(x: f32<n>) -> (y: i32) { y = x * x; y = i32(+red y) }")), "");
}

TEST(FixedSizes, BecomeConstantsButStayInTheSignature) {
  const graph::Kernel kernel =
      kernelOf("kernel k(x: f32<n, d>) -> (y: f32<n, d>) requires d > 1 { y = x / d }", {.fixedSizes = {{"d", 8}}});
  EXPECT_EQ(shapeText(kernel.outputs[0].value->shape), "<n, 8>");
  EXPECT_EQ(shapeText(kernel.declared.parameters[0].shape), "<n, d>");
  EXPECT_EQ(kernel.signature.sizes.at(1).fixed, 8);
  EXPECT_EQ(preconditionsOf(kernel), "");
}

TEST(Graph, HoldsOnlyWhatTheOutputsNeedOperandsFirst) {
  const graph::Kernel kernel =
      kernelOf("kernel k(x: f32<n>) -> (y: f32<n>) { unused = sin(x); e = exp(x); y = e + exp(x) }");
  ASSERT_EQ(kernel.nodes.size(), 3U);
  EXPECT_EQ(kernel.nodes[1]->name, "e");
  EXPECT_EQ(kernel.nodes[2]->operands, (std::vector{kernel.nodes[1].get(), kernel.nodes[1].get()}));
  EXPECT_EQ(toString(kernel.nodes[1]->where), "test.moa:1:59");
}

TEST(Library, EverySpecChecksWithoutAWarning) {
  std::size_t kernels = 0;
  for (const auto &entry : std::filesystem::directory_iterator(MOAC_SOURCE_DIR "/specs")) {
    const CheckResult result = checkFile(entry.path());
    EXPECT_EQ(render(result.diagnostics), "");
    kernels += result.kernels.size();
  }
  EXPECT_GT(kernels, 30U);
}

using Use = SpecFolder;

TEST_F(Use, LooksBesideTheFileAndThenInTheFolders) {
  write("main.moa", R"(use "a.moa"; use "b.moa"; kernel k() -> (y: i64<2, 4>) { y = <a(), b()> reshape 0 })");
  write("a.moa", "def a() = 2");
  write("first/a.moa", "def a() = 3");
  write("first/b.moa", "def b() = 4");
  write("second/b.moa", "def b() = 5");
  const CheckResult result =
      checkFile(folder() / "main.moa", {.includeFolders = {folder() / "first", folder() / "second"}});
  EXPECT_EQ(render(result.diagnostics), "");
  EXPECT_EQ(result.filesRead, (std::vector{folder() / "main.moa", folder() / "a.moa", folder() / "first/b.moa"}));
}

TEST_F(Use, EachFileSeesItsOwnDefsFirstAndMayUseItsUser) {
  write("main.moa",
        R"(use "a.moa"; def n() = 3; kernel k() -> (y: i64<3, 2, 7>) { y = <n(), m(), rev(6)> reshape 0 })");
  write("a.moa", R"(use "main.moa"; def n() = 2; def m() = n(); def rev(x) = x + 1; kernel other() -> () {})");
  const CheckResult result = checkFile(folder() / "main.moa");
  EXPECT_EQ(render(result.diagnostics), "");
  EXPECT_EQ(result.kernels.size(), 1U);
}

TEST_F(Use, ASpecMayHaveTheNameOfTheLibraryFileThatItUses) {
  write("a.moa", R"(use "a.moa"; kernel k() -> (y: i64) { y = a() })");
  write("library/a.moa", "def a() = 2");
  EXPECT_EQ(codesOf(checkFile(folder() / "a.moa", {.includeFolders = {folder() / "library"}})), "");
}

} // namespace
} // namespace moa::test
