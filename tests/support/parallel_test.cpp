#include "compiler/support/parallel.h"

#include <gtest/gtest.h>

#include <stdexcept>
#include <string>
#include <vector>

namespace moa {
namespace {

TEST(Parallel, DoesEachPieceOnce) {
  std::vector<int> calls(100);
  runInParallel(calls.size(), [&](std::size_t number) { ++calls[number]; });
  EXPECT_EQ(calls, std::vector(100, 1));
}

TEST(Parallel, ReportsTheFailureWithTheLowestNumber) {
  try {
    runInParallel(50, [](std::size_t number) {
      if (number % 10 == 7) {
        throw std::runtime_error(std::to_string(number));
      }
    });
    FAIL();
  } catch (const std::runtime_error &error) {
    EXPECT_STREQ(error.what(), "7");
  }
}

} // namespace
} // namespace moa
