#include "compiler/lower/entry.h"

#include "compiler/symbolic/evaluate.h"

#include <gtest/gtest.h>

namespace moa::onf {
namespace {

class Overflow : public testing::Test {
protected:
  bool at(Expr formula, std::int64_t first, std::int64_t second) const {
    return evaluateInteger(mayOverflow({formula}), {{n, first}, {m, second}}) != 0;
  }

  Expr n = namedVariable("n");
  Expr m = namedVariable("m");
  Expr cap = indexConstant(64);
};

TEST_F(Overflow, IsFoundInAnyPart) {
  for (const Expr formula : {n * m, minimum(n * m, cap), modulo(n * m, cap), floorDivide(cap, n * m), n - n * m}) {
    EXPECT_FALSE(at(formula, 1 << 29, 1 << 29)) << toString(formula);
    EXPECT_TRUE(at(formula, std::int64_t{1} << 32, std::int64_t{1} << 31)) << toString(formula);
  }
}

TEST_F(Overflow, IsNotHiddenByAFactorOfZero) { EXPECT_TRUE(at(m * m * n, 0, std::int64_t{1} << 32)); }

TEST_F(Overflow, ACappedCountIsSmall) { EXPECT_FALSE(at(minimum(n * m, cap) * n * m, 1 << 24, 1 << 24)); }

TEST_F(Overflow, ACapDoesNotBoundANegativeValue) { EXPECT_TRUE(at(minimum(n - m, cap) * m, 0, std::int64_t{1} << 32)); }

} // namespace
} // namespace moa::onf
