#include "compiler/analysis/element_set.h"

#include <gtest/gtest.h>

#include <random>
#include <set>

namespace moa::analysis {
namespace {

TEST(ElementSet, AgreesWithASetOfSingleOffsets) {
  for (unsigned seed = 0; seed < 300; ++seed) {
    std::mt19937 engine(seed);
    const auto below = [&](unsigned end) { return static_cast<std::int64_t>(engine() % end); };
    const std::int64_t stride = below(15) - 7;
    const std::int64_t times = below(5);
    ElementSet runs;
    std::set<std::int64_t> single;
    std::set<std::int64_t> swept;
    for (int run = 0; run < 4; ++run) {
      const std::int64_t begin = below(40);
      const std::int64_t end = begin + below(8);
      runs.insert(begin, end);
      for (std::int64_t offset = begin; offset < end; ++offset) {
        single.insert(offset);
        for (std::int64_t copy = 0; copy < times; ++copy) {
          swept.insert(offset + (copy * stride));
        }
      }
    }
    std::int64_t fresh = 0;
    for (const std::int64_t offset : single) {
      fresh += single.contains(offset + stride) ? 0 : 1;
    }
    ASSERT_EQ(runs.size(), std::ssize(single));
    ASSERT_EQ(runs.repeated(stride, times).size(), std::ssize(swept));
    ASSERT_EQ(runs.shiftedWithout(stride, runs).size(), fresh);
  }
}

} // namespace
} // namespace moa::analysis
