#include "compiler/driver/verify/verify.h"

#include "compiler/driver/bench/bench.h"
#include "compiler/driver/pipeline.h"
#include "compiler/driver/reference.h"
#include "compiler/driver/verify/data.h"
#include "compiler/driver/verify/sizes.h"
#include "tests/driver/kernels.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

// Verification is tested on kernels that are written here, each with one planted fault or none.

namespace moa::driver {
namespace {

enum class Planted : std::uint8_t {
  Nothing,
  LosesATermOfLongSums,
  ReadsPastTheEnd,
  WritesBeforeTheResult,
  SkipsTheEmptyCase,
  ChangesItsInput,
  DependsOnThreads,
  TrustsTheWorkspace,
  SkipsZeroTerms,
};

Planted planted = Planted::Nothing;
int plantedThreads = 1;

/// `x +.* y`, last term first.
int plantedDot(void *const *parameters, const std::int64_t *sizes, void *workspace) {
  auto *x = static_cast<float *>(parameters[0]);
  const auto *y = static_cast<const float *>(parameters[1]);
  auto *out = static_cast<float *>(parameters[2]);
  const std::int64_t n = sizes[0];
  if (n == 0 && planted == Planted::SkipsTheEmptyCase) {
    return 0;
  }
  float sum = 0;
  const std::int64_t first = planted == Planted::LosesATermOfLongSums && n > 512 ? 1 : 0;
  for (std::int64_t i = planted == Planted::ReadsPastTheEnd ? n : n - 1; i >= first; --i) {
    sum = planted == Planted::SkipsZeroTerms && x[i] == 0 ? sum : std::fma(x[i], y[i], sum);
  }
  if (planted == Planted::TrustsTheWorkspace && workspace != nullptr) {
    sum += static_cast<float>(*static_cast<unsigned char *>(workspace));
  }
  *out = planted == Planted::DependsOnThreads && plantedThreads == 1 ? std::nextafter(sum, 0.0F) : sum;
  if (planted == Planted::WritesBeforeTheResult) {
    out[-1] = 0;
  }
  if (planted == Planted::ChangesItsInput && n > 0) {
    x[0] = 0;
  }
  return 0;
}

const NativeKernel plantedKernel{plantedDot, [](const std::int64_t *) -> std::size_t { return 4; },
                                 [](int count) { plantedThreads = count; }};

graph::Kernel dotKernel() { return kernelOf("kernel dot(x: f32<n>, y: f32<n>) -> (out: f32) { out = x +.* y }"); }

std::string findingOf(const VerifyReport &report) { return report.mismatch ? report.mismatch->message : "none"; }

TEST(Verify, AcceptsAnotherOrderUnlessBitsAreDemanded) {
  planted = Planted::Nothing;
  const VerifyReport report = verify(dotKernel(), plantedKernel, {});
  EXPECT_EQ(findingOf(report), "none");
  EXPECT_EQ(report.cases, VerifyOptions().cases);
  EXPECT_GT(report.largestError, 0);
  EXPECT_TRUE(findingOf(verify(dotKernel(), plantedKernel, {.isExact = true})).ends_with("bit for bit"));
}

TEST(Verify, FindsEachPlantedFault) {
  const std::vector<std::pair<Planted, std::string>> findings{
      {Planted::LosesATermOfLongSums, "rounding explains no more"},
      {Planted::ReadsPastTheEnd, "outside its arrays"},
      {Planted::WritesBeforeTheResult, "wrote outside 'out'"},
      {Planted::SkipsTheEmptyCase, "out is nan, but the reference gives 0"},
      {Planted::ChangesItsInput, "changed its input 'x'"},
      {Planted::DependsOnThreads, "does not repeat"},
      {Planted::TrustsTheWorkspace, "out is 255"},
  };
  for (const auto &[fault, expected] : findings) {
    planted = fault;
    const std::string finding = findingOf(verify(dotKernel(), plantedKernel, {.cases = 8}));
    EXPECT_NE(finding.find(expected), std::string::npos) << finding;
  }
}

TEST(Verify, TellsAnotherSpellingFromAnotherFormula) {
  const auto weightedMean = [](const std::string &name, const std::string &body) {
    return kernelOf("kernel " + name + "(s: f32<n>, V: f32<n, d>) -> (out: f32<d>) requires n > 0 {\n" +
                    "e = exp(s - max red s)\n" + body + " }");
  };
  const std::vector<graph::Kernel> variants{
      weightedMean("respelled", "out = rev (exp(rev s - log(+red exp(s))) +.* rev (rev omega<1>) V)"),
      weightedMean("loses_a_row", "out = (where(iota n == 700, 0, e) / +red e) +.* V"),
      weightedMean("rounds_weights", "out = (f16(e) / +red e) +.* V"),
      weightedMean("coarse_exp", "out = (exp(1.0001 * s) / +red exp(1.0001 * s)) +.* V")};
  const CompileOptions options{.target = findTarget("c")};
  const std::vector<NativeKernel> natives = compileAndLoad(variants, options, toolchainFor(*options.target));
  const graph::Kernel spec = weightedMean("spec", "out = (e / +red e) +.* V");
  for (std::size_t number = 0; number < variants.size(); ++number) {
    const VerifyReport report = verify(spec, natives[number], {.cases = 16, .work = 1e6});
    EXPECT_EQ(report.passes(), number == 0) << variants[number].signature.name << ": " << findingOf(report);
  }
}

TEST(Verify, CancellationIsNoFalseAlarm) {
  planted = Planted::Nothing;
  const graph::Kernel kernel = dotKernel();
  const Arguments arguments = argumentsOf(kernel, {{"x", "<1, 1e8, -1e8>"}, {"y", "<1, 1, 1>"}});
  const VerifyReport report = verifyOn(kernel, plantedKernel, arguments, {});
  EXPECT_EQ(report.largestError, 1);
  EXPECT_EQ(findingOf(report), "none");
}

TEST(Verify, ANaNMayBeSkippedOnlyUnderAZero) {
  const graph::Kernel kernel = dotKernel();
  planted = Planted::SkipsZeroTerms;
  EXPECT_EQ(findingOf(verifyOn(kernel, plantedKernel, argumentsOf(kernel, {{"x", "<0, 2>"}, {"y", "<nan, 3>"}}), {})),
            "none");
  const NativeKernel hidesNaN{[](void *const *parameters, const std::int64_t *, void *) {
    *static_cast<float *>(parameters[2]) = 6;
    return 0;
  }};
  EXPECT_NE(findingOf(verifyOn(kernel, hidesNaN, argumentsOf(kernel, {{"x", "<1e-3, 2>"}, {"y", "<nan, 3>"}}), {})),
            "none");
}

TEST(Verify, ARefusalMustComeAndMustChangeNothing) {
  const graph::Kernel kernel =
      kernelOf("kernel f(at: i32, inout x: f32<2>) -> (out: f32) { out = at psi x; x = 0 * x }");
  const NativeKernel checksLate{[](void *const *parameters, const std::int64_t *, void *) {
    const std::int32_t at = *static_cast<std::int32_t *>(parameters[0]);
    auto *x = static_cast<float *>(parameters[1]);
    *static_cast<float *>(parameters[2]) = x[at & 1];
    x[0] *= 0;
    x[1] *= 0;
    return static_cast<int>(at == 0 || at == 1 ? Status::Ok : Status::IndexOutOfRange);
  }};
  EXPECT_EQ(findingOf(verify(kernel, checksLate, {})), "it failed, yet changed 'x'");
  EXPECT_EQ(findingOf(verify(kernel, checksLate, {.checksErrors = false})), "none");
}

std::int64_t valueIn(const Environment &values, const char *size) {
  return values.variables.at(namedVariable(size)).integer;
}

TEST(VerifySizes, MeetAwkwardConditionsAndStillVary) {
  const graph::Kernel kernel =
      kernelOf("kernel f(x: f32<a, b, c, d>, p: f32) -> (out: f32)\n"
               "  requires a mod b == 0, c mod 256 == 0, d == b + 3, p < -5 { out = +red rav x }");
  Random random(1);
  std::vector<Environment> cases = chooseSizes(kernel, {}, 40, 1e7, random);
  const auto refused = std::erase_if(
      cases, [&](const Environment &values) { return failedPrecondition(kernel.signature, values) != nullptr; });
  EXPECT_GT(refused, 0U);
  EXPECT_GT(cases.size(), 30U);
  EXPECT_TRUE(std::ranges::any_of(cases, [](const Environment &values) { return valueIn(values, "a") == 0; }));
  EXPECT_TRUE(std::ranges::any_of(cases, [](const Environment &values) { return valueIn(values, "c") > 700; }));
  EXPECT_TRUE(std::ranges::any_of(cases, [](const Environment &values) {
    return valueIn(values, "b") > 1 && valueIn(values, "a") > valueIn(values, "b") && valueIn(values, "c") > 0;
  }));
}

TEST(VerifyData, LearnsLengthsAndTableEntries) {
  const graph::Kernel kernel =
      kernelOf("kernel f(pool: f32<P, s>, table: i32<B, m>, lens: i32<B>) -> (out: f32<B>) {\n"
               "  out = each <b> in <B>: +red (<b> psi lens) take rav each <j> in <m>: (<b, j> psi table) psi pool }");
  Environment values;
  for (const auto &[name, size] : SizeValues{{"P", 11}, {"s", 4}, {"B", 20}, {"m", 3}}) {
    values.variables[namedVariable(name)] = {.integer = size};
  }
  const auto accepts = [&](const Arguments &tried) { return runReference(kernel, tried).status == Status::Ok; };
  const auto largest = [](const runtime::Array &array) {
    return *std::max_element(array.data<std::int32_t>(), array.data<std::int32_t>() + array.count());
  };
  Random random(1);
  const Arguments arguments = DataMaker(kernel.signature, random).make(values, DataStyle::Full, accepts);
  EXPECT_TRUE(accepts(arguments));
  EXPECT_EQ(largest(arguments.inputs[1]), 10);
  EXPECT_EQ(largest(arguments.inputs[2]), 12);
}

TEST(Workload, CountsOperationsAndBytes) {
  const graph::Kernel kernel = kernelOf("kernel f(A: f64<2, 3>, x: f64<3>, k: i32) -> (out: f64<2>) {\n"
                                        "  out = each <i> in <2>: (k take <i> psi A) +.* k take x }");
  const Workload workload =
      workloadOf(kernel, argumentsOf(kernel, {{"A", "[[1,2,3],[4,5,6]]"}, {"x", "<1,2,3>"}, {"k", "2"}}));
  EXPECT_EQ(workload.flops, 8);
  EXPECT_EQ(workload.arithmetic, Type::F64);
  EXPECT_EQ(workload.bytes, (std::vector<std::int64_t>{32, 16, 0, 16}));
}

} // namespace
} // namespace moa::driver
