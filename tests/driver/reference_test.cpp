#include "compiler/driver/reference.h"

#include "runtime/elementwise.h"
#include "runtime/omega.h"
#include "runtime/reduction.h"
#include "runtime/structure.h"
#include "tests/driver/kernels.h"
#include "tests/runtime/arrays.h"

#include <gtest/gtest.h>

namespace moa::driver {
namespace {

/// The last parameter's value, or the status of a call that fails.
std::string referenceResult(const std::string &spec, const std::map<std::string, std::string> &inputs,
                            const SizeValues &sizes = {}) {
  const graph::Kernel kernel = kernelOf(spec);
  const Outcome outcome = runReference(kernel, argumentsOf(kernel, inputs, sizes));
  return outcome.status == Status::Ok ? runtime::text(outcome.arrays.back()) : describe(outcome.status);
}

TEST(Reference, AValueIsRecomputedWhenItsIndexMoves) {
  const std::string spec = "kernel f(x: i32<n>) -> (out: i32<n, n>) {\n"
                           "  out = each <i> in <n>: each <j> in <n>: 10 * <i> psi x + <j> psi x + +red i take x }";
  EXPECT_EQ(referenceResult(spec, {{"x", "<1, 2>"}}), "[[11,12],[22,23]]");
}

TEST(Reference, AFaultCountsOnlyIfItIsStored) {
  const std::string spec = "kernel f(x: f32<n>, at: i32<m>, on: bool<m>) -> (out: f32<m>) {\n"
                           "  out = where(on, each <i> in <m>: (<i> psi at) psi x, 0) }";
  EXPECT_EQ(referenceResult(spec, {{"x", "<5, 6>"}, {"at", "<1, 9>"}, {"on", "<1, 0>"}}), "<6,0>");
  EXPECT_EQ(referenceResult(spec, {{"x", "<5, 6>"}, {"at", "<1, 9>"}, {"on", "<0, 1>"}}), "index out of range");
}

TEST(Reference, AFaultyExtentSpoilsOnlyWhatItShapes) {
  const std::string spec = "kernel f(x: f32<n>, lens: i32<m>, at: i32, on: bool) -> (out: f32) {\n"
                           "  out = where(on, +red (at psi lens) take x, -1) }";
  const auto result = [&](const char *at, const char *on) {
    return referenceResult(spec, {{"x", "<5, 6, 7>"}, {"lens", "<2, 4, -1>"}, {"at", at}, {"on", on}});
  };
  EXPECT_EQ(result("0", "true"), "11");
  for (const char *bad : {"1", "2", "3"}) {
    EXPECT_EQ(result(bad, "true"), "index out of range");
    EXPECT_EQ(result(bad, "false"), "-1");
  }
}

TEST(Reference, AnAppendLeavesTheOtherEntries) {
  const std::string spec = "kernel f(k: f32<h>, inout K: f32<h, t of T>) -> () { K = K (# omega<1,0>) k }";
  const std::map<std::string, std::string> inputs{{"k", "<8, 9>"}, {"K", "[[1, 2, 3], [4, 5, 6]]"}};
  EXPECT_EQ(referenceResult(spec, inputs, {{"t", 1}}), "[[1,8,3],[4,9,6]]");
  EXPECT_EQ(referenceResult(spec, inputs, {{"t", 3}}), "cache full");
}

TEST(Reference, TheCheckersOmegaIsTheRuntimes) {
  const graph::Kernel kernel =
      kernelOf("kernel f(A: i64<2, 3, 4>, B: i64<3, 4, 2>) -> (out: i64<2, 3, 2>) { out = A (+.* omega<1,2>) B }");
  const Arguments arguments{
      .inputs = {runtime::reshape({2, 3, 4}, runtime::iota(24)), runtime::reshape({3, 4, 2}, runtime::iota(24))}};
  const auto product = [](const std::vector<runtime::Array> &cells) {
    return runtime::inner(runtime::Binary::Add, runtime::Binary::Multiply, cells[0], cells[1]);
  };
  EXPECT_EQ(runtime::text(runReference(kernel, arguments).arrays.back()),
            runtime::text(runtime::omega(product, {1, 2}, arguments.inputs)));
}

TEST(Reference, StopsAtItsLimit) {
  const graph::Kernel kernel = kernelOf("kernel f(k: i32) -> (out: i64) { out = +red iota k }");
  EXPECT_EQ(runReference(kernel, argumentsOf(kernel, {{"k", "2000000000"}}), {.maxWork = 1000}).status,
            Status::NoMemory);
}

} // namespace
} // namespace moa::driver
