#include "compiler/dnf/rules.h"
#include "compiler/driver/reference.h"
#include "compiler/driver/verify/compare.h"
#include "tests/dnf/specs.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>

namespace moa::dnf {
namespace {

/// A kernel whose one result is `value`, with the parameters and the shape of the equation.
std::string kernelFor(const Equation &equation, std::string_view value) {
  return fmt::format("kernel side({}) -> (out: f64<{}>) {} {} {{ out = {} }}", equation.parameters, equation.shape,
                     equation.condition.empty() ? "" : "requires", equation.condition, value);
}

class PsiRule : public testing::TestWithParam<std::size_t> {
protected:
  const Rule &rule_ = psiRules()[GetParam()];
};

TEST_P(PsiRule, StatesAnEquationThatHolds) {
  const Equation &equation = rule_.equation;
  const std::string elements = fmt::format("each <{}> in <{}>: {}", equation.index, equation.shape, equation.element);
  const graph::Kernel left = graphOf(kernelFor(equation, equation.array));
  const graph::Kernel right = graphOf(kernelFor(equation, equation.index.empty() ? equation.element : elements));
  int compared = 0;
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    const driver::Arguments arguments = randomArguments(left.signature, seed);
    const driver::Outcome whole = driver::runReference(left, arguments);
    const driver::Outcome byElement = driver::runReference(right, arguments);
    ASSERT_EQ(whole.status == Status::Ok, byElement.status == Status::Ok) << seed;
    if (whole.status == Status::Ok) {
      EXPECT_FALSE(driver::firstDifference(whole.arrays.back(), byElement.arrays.back())) << seed;
      ++compared;
    }
  }
  EXPECT_GE(compared, 10);
}

TEST_P(PsiRule, FiresAndKeepsTheValue) {
  const std::string spec = kernelFor(rule_.equation, rule_.equation.array);
  EXPECT_TRUE(std::ranges::any_of(graphOf(spec).nodes, [&](const auto &node) { return &ruleFor(*node) == &rule_; }));
  EXPECT_GE(expectRoundTrip(spec).succeeded, 20);
}

INSTANTIATE_TEST_SUITE_P(Table, PsiRule, testing::Range(std::size_t{0}, psiRules().size()), [](const auto &entry) {
  std::string name(psiRules()[entry.param].name);
  std::ranges::replace(name, ' ', '_');
  return name;
});

} // namespace
} // namespace moa::dnf
