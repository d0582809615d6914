#include "compiler/plan/partition.h"
#include "compiler/symbolic/traits.h"
#include "compiler/symbolic/walk.h"
#include "tests/symbolic/random_formulas.h"

#include <gtest/gtest.h>

#include <algorithm>

namespace moa::onf {
namespace {

class PartitionTest : public testing::Test, protected Symbols {
protected:
  [[nodiscard]] std::vector<Piece> piecesOf(Expr extent, Expr body) const {
    return partition({.index = i, .begin = zero, .end = extent}, body, sizes);
  }

  [[nodiscard]] bool isBranchFree(const Piece &piece) const {
    bool branches = false;
    visit(piece.body, [&](Expr node) {
      branches =
          branches ||
          (node.uses(i) && hasChoice(node) &&
           std::ranges::none_of(node.operands(), [&](Expr part) { return part.uses(i) && hasChoice(part); }) &&
           (node.op() == Op::Modulo || node.op() == Op::Min || node.op() == Op::Max || node.type() == Type::Bool));
      return true;
    });
    return !branches;
  }

  void expectBranchFree(const std::vector<Piece> &pieces, std::size_t count) const {
    EXPECT_EQ(pieces.size(), count);
    for (const Piece &piece : pieces) {
      EXPECT_TRUE(isBranchFree(piece)) << piece.begin << " .. " << piece.end << ": " << piece.body;
    }
  }

  [[nodiscard]] Expr clampedRead(Expr index, Expr extent) const {
    return select(less(zero, extent), at(maximum(minimum(index, extent - 1), zero)), realConstant(Type::F32, 0));
  }
};

TEST_F(PartitionTest, LeavesAPlainBodyWhole) {
  expectBranchFree(piecesOf(n, at(i)), 1);
  EXPECT_EQ(piecesOf(n, at(modulo(i, d))).size(), 1);
  EXPECT_EQ(piecesOf(n, at(modulo(i, c(2)))).size(), 1);
}

TEST_F(PartitionTest, CutsChainsOfCatenations) {
  const Expr body =
      select(less(i, n), clampedRead(i, n), select(less(i - n, m), clampedRead(i - n, m), clampedRead(i - n - m, d)));
  const std::vector<Piece> pieces = piecesOf(n + m + d, body);
  expectBranchFree(pieces, 3);
  EXPECT_EQ(pieces[1].begin, n);
  EXPECT_EQ(pieces[1].end, n + m);
  EXPECT_EQ(pieces[1].body, at(i - n));
}

TEST_F(PartitionTest, CutsRotationsInTwo) {
  const Expr data = cast(Type::Index, load("amount", Type::I32, {zero}));
  for (const Expr amount : {c(1), c(-1), c(3), c(-100), m, data}) {
    expectBranchFree(piecesOf(n, at(modulo(i + amount, n))), 2);
    expectBranchFree(piecesOf(n, at(modulo(n - 1 - i + amount, n))), 2);
  }
  expectBranchFree(piecesOf(c(6), at(modulo(i + 2, c(6)))), 2);
}

TEST_F(PartitionTest, FindsTheInteriorOfStencils) {
  for (const std::int64_t radius : {1, 2, 4}) {
    Expr periodic = at(i);
    Expr clamped = at(i);
    for (std::int64_t reach = 1; reach <= radius; ++reach) {
      periodic = periodic + at(modulo(i - reach, n)) + at(modulo(i + reach, n));
      clamped = clamped + at(maximum(i - reach, zero)) + at(minimum(i + reach, n - 1));
    }
    for (const Expr body : {periodic, clamped}) {
      const std::vector<Piece> pieces = piecesOf(n, body);
      ASSERT_EQ(pieces.size(), 3) << body;
      EXPECT_TRUE(isBranchFree(pieces[1])) << pieces[1].body;
      EXPECT_EQ(pieces[1].begin, c(radius));
      EXPECT_EQ(pieces[1].end, n - radius);
    }
  }
}

TEST_F(PartitionTest, MakesNoCutThatUsesAnInnerIndex) {
  const Expr body = select(less(i, j), at(i), at(j));
  EXPECT_EQ(piecesOf(n, body).size(), 2);
  EXPECT_EQ(partition({.index = i, .begin = zero, .end = n}, body, sizes, {j}).size(), 1);
  EXPECT_EQ(piecesOf(n, reduce(Op::Add, j, m, body)).size(), 1);
}

TEST_F(PartitionTest, RandomPiecesTileTheRangeAndKeepTheValues) {
  for (unsigned seed = 0; seed < seedCount(150); ++seed) {
    RandomFormulas random(seed, {n, m, i, i, i});
    const Expr body = random.index(4) + modulo(i + random.index(1), n);
    const Expr begin = random.oneOf<Expr>({zero, zero, m});
    const std::vector<Piece> pieces = partition({.index = i, .begin = begin, .end = n}, body, sizes);
    ASSERT_LE(pieces.size(), 16);
    for (int round = 0; round < 4; ++round) {
      std::unordered_map<Expr, std::int64_t> point{{n, random.between(0, 12)}, {m, random.between(0, 5)}};
      std::int64_t next = evaluateInteger(begin, point);
      for (const Piece &piece : pieces) {
        for (point[i] = evaluateInteger(piece.begin, point); point[i] < evaluateInteger(piece.end, point); ++point[i]) {
          ASSERT_EQ(point[i], next++) << "seed " << seed;
          ASSERT_EQ(evaluateInteger(piece.body, point), evaluateInteger(body, point)) << "seed " << seed;
        }
      }
      ASSERT_EQ(next, std::max(point[n], evaluateInteger(begin, point))) << "seed " << seed;
    }
  }
}

} // namespace
} // namespace moa::onf
