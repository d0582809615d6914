#include "compiler/driver/process.h"
#include "tests/driver/kernels.h"

#include <gtest/gtest.h>

namespace moa::driver {
namespace {

/// The sizes that are solved from f32 arrays `a`, `b`... of these shapes, or the error.
std::string solved(const std::string &parameters, const std::vector<runtime::Shape> &shapes,
                   const std::string &conditions = "") {
  const graph::Kernel kernel = kernelOf("kernel f(" + parameters + ") -> (out: f32) " + conditions + " { out = 0 }");
  NamedArrays inputs;
  for (const runtime::Shape &shape : shapes) {
    inputs.emplace(kernel.declared.parameters[inputs.size()].name, runtime::Array(runtime::ElementType::F32, shape));
  }
  try {
    return describeSizes(kernel.declared, bindArguments(kernel.declared, inputs, {}).sizes);
  } catch (const UserError &error) {
    return error.what();
  }
}

TEST(Binding, SolvesExtentsThatAreExpressions) {
  EXPECT_EQ(solved("a: f32<n - 2>", {{5}}), "n=7");
  EXPECT_EQ(solved("a: f32<h * d>, b: f32<d>", {{12}, {4}}), "h=3 d=4");
  EXPECT_EQ(solved("a: f32<m + n>, b: f32<m - n>", {{7}, {3}}), "m=5 n=2");
  EXPECT_EQ(solved("a: f32<n * n>", {{49}}), "n=7");
  EXPECT_EQ(solved("a: f32<n * (n + 1) div 2>", {{15}}), "n=5");
  EXPECT_EQ(solved("a: f32<n div 2>, b: f32<n>", {{3}, {7}}), "n=7");
  EXPECT_EQ(solved("a: f32<t of T>", {{8}}, "requires T == 2 * t"), "t=4 T=8");
}

TEST(Binding, SaysWhatDoesNotFit) {
  EXPECT_EQ(solved("K: f32<n, 2>, V: f32<n>", {{5, 2}, {6}}),
            "axis 0 of 'V' has length 6, but its extent is n = 5, from axis 0 of 'K'");
  EXPECT_EQ(solved("a: f32<3>", {{4}}), "axis 0 of 'a' has length 4, but its extent is 3");
  EXPECT_EQ(solved("a: f32<n + 2>", {{1}}),
            "axis 0 of 'a' has length 1, but its extent is n + 2, and no n >= 0 gives that");
  EXPECT_TRUE(solved("a: f32<h * d>, b: f32<d>", {{13}, {4}}).ends_with("; d = 4 comes from axis 0 of 'b'"));
  EXPECT_TRUE(solved("a: f32<n div 2>", {{3}}).ends_with("pass -D n=VALUE"));
  EXPECT_TRUE(solved("a: f32<h * d>", {{6}}).ends_with("pass -D h=VALUE -D d=VALUE"));
}

TEST(Process, SplitsACommandWithoutExpandingIt) {
  using Words = std::vector<std::string>;
  EXPECT_EQ(splitCommand("  ccache  cc -m64"), (Words{"ccache", "cc", "-m64"}));
  EXPECT_EQ(splitCommand(R"('my cc' a\ b "-DX='1'" '' $HOME;*)"), (Words{"my cc", "a b", "-DX='1'", "", "$HOME;*"}));
  EXPECT_EQ(runProcess({"echo", "$HOME;"}).output, "$HOME;\n");
}

} // namespace
} // namespace moa::driver
