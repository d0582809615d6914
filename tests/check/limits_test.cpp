#include "compiler/support/limits.h"
#include "tests/check/checking.h"

#include <fmt/core.h>

namespace moa::test {
namespace {

std::string repeated(std::string_view text, std::size_t times) {
  std::string result;
  while (times-- > 0) {
    result += text;
  }
  return result;
}

std::string kernelWith(const std::string &body) {
  return "kernel k(x: f32<n, n>) -> (y: f32<n, n>) {\n" + body + "\n}\n";
}

/// `f0` is `-x`, and each later def is `body` with the one before it for `{0}`.
std::string chainOfDefs(std::size_t length, std::string_view body) {
  std::string spec = "def f0(x) = -x\n";
  for (std::size_t link = 1; link <= length; ++link) {
    spec += fmt::format("def f{}(x) = {}\n", link, fmt::format(fmt::runtime(body), fmt::format("f{}", link - 1)));
  }
  return spec + kernelWith(fmt::format("y = f{}(x)", length));
}

TEST(Growth, IsLinearWhenEachLineUsesTheOneBeforeTwice) {
  EXPECT_EQ(kernelOf(kernelWith(repeated("x = x * x\n", 2000) + "y = x")).nodes.size(), 2001U);
}

TEST(Growth, IsLinearWhenEachDefCallsTheOneBeforeTwice) {
  EXPECT_EQ(kernelOf(chainOfDefs(500, "{0}(x) + {0}(x)")).nodes.size(), 502U);
  EXPECT_LT(kernelOf(chainOfDefs(200, "({0} omega<0>) x + ({0} omega<0>) x")).nodes.size(), 220U);
}

TEST(Growth, IsLinearWhenAnExtentIsSquaredAgainAndAgain) {
  const std::string body = "c = n + 1\n" + repeated("c = c * c mod 7 + c\n", 100) + "y = x + +red iota c";
  EXPECT_LT(kernelOf(kernelWith(body)).nodes.size(), 1000U);
}

TEST(Limits, OnNesting) {
  const auto nested = [](std::size_t depth) {
    return kernelWith("y = " + repeated("(", depth) + "x" + repeated(")", depth));
  };
  EXPECT_EQ(codesOf(checkText(nested(limits::nesting))), "");
  EXPECT_EQ(codesOf(checkText(nested(limits::nesting + 1))), "too-deep");
  for (const char *opening : {"<", "- ", "rev ", "not ", "exp(", "x # ", "each <i> in <n>: ", "(rev omega<"}) {
    EXPECT_NE(codesOf(checkText(kernelWith("y = " + repeated(opening, limits::nesting + 1) + "x"))), "") << opening;
  }
}

TEST(Limits, OnOmegasInsideOneAnother) {
  const auto lifted = [](std::size_t depth) {
    return kernelWith("y = " + repeated("(", depth) + "exp" + repeated(" omega<1>)", depth) + " x");
  };
  EXPECT_EQ(codesOf(checkText(lifted(limits::nesting - 1))), "");
  EXPECT_EQ(codesOf(checkText(lifted(limits::nesting + 1))), "too-deep");
  EXPECT_EQ(codesOf(checkText(kernelWith("y = (exp" + repeated(" omega<1>", limits::nesting + 1) + ") x"))),
            "too-deep");
}

TEST(Limits, OnDepth) {
  EXPECT_EQ(codesOf(checkText(kernelWith("y = x" + repeated(" + x", limits::depth - 1)))), "");
  EXPECT_EQ(codesOf(checkText(kernelWith("y = x" + repeated(" + x", limits::depth)))), "too-deep");
  EXPECT_EQ(codesOf(checkText(chainOfDefs(limits::depth / 2, "{0}(x)"))), "too-deep");
}

TEST(Limits, OnExpansion) {
  const CheckResult result = checkText(chainOfDefs(60, "{0}({0}(x))"));
  ASSERT_EQ(codesOf(result), "expansion-limit");
  EXPECT_EQ(textOf(result.diagnostics[0].where), "f60");
}

TEST(Limits, OnTheTermsOfAnExtent) {
  const auto joining = [](std::size_t count, std::string_view more) {
    std::string parameters;
    std::string extent = "0";
    std::string value = "<>";
    for (std::size_t term = 0; term < count; ++term) {
      parameters += fmt::format("x{0}: f32<n{0}>, ", term);
      extent += fmt::format(" + n{}", term);
      value += fmt::format(" # x{}", term);
    }
    return checkText(fmt::format("kernel k({}) -> (y: f32<{}>) {{ y = {}{} }}", parameters, extent, value, more));
  };
  EXPECT_EQ(codesOf(joining(limits::terms, "")), "");
  const CheckResult past = joining(limits::terms + 1, "");
  EXPECT_EQ(codesOf(past), "extent-limit");
  EXPECT_LT(render(past.diagnostics).size(), 1000U);
  const CheckResult wrong = joining(limits::terms, " # 0");
  EXPECT_EQ(codesOf(wrong), "store-mismatch");
  EXPECT_LT(render(wrong.diagnostics).size(), 4000U);
}

using FileLimits = SpecFolder;

TEST_F(FileLimits, OnSize) {
  write("large.moa", "");
  std::filesystem::resize_file(folder() / "large.moa", limits::fileBytes + 1);
  const CheckResult result = checkFile(folder() / "large.moa");
  ASSERT_EQ(codesOf(result), "unreadable-file");
  EXPECT_TRUE(result.diagnostics[0].message.ends_with("larger than the limit of 16 MiB for a spec"));
  EXPECT_EQ(codesOf(checkFile(folder() / "absent.moa")), "unreadable-file");
  EXPECT_EQ(codesOf(checkFile(folder())), "unreadable-file");
}

TEST_F(FileLimits, OnTheNumberOfFiles) {
  for (std::size_t file = 0; file <= limits::files + 1; ++file) {
    write(fmt::format("{}.moa", file), fmt::format("use \"{}.moa\"", file + 1));
  }
  EXPECT_EQ(codesOf(checkFile(folder() / "0.moa")), "too-many-files");
}

} // namespace
} // namespace moa::test
