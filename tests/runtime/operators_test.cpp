#include "runtime/elementwise.h"
#include "runtime/omega.h"
#include "runtime/reduction.h"
#include "runtime/structure.h"
#include "tests/runtime/arrays.h"

#include <gtest/gtest.h>

namespace moa::runtime {
namespace {

using enum ElementType;

Array counting(const Shape &shape) { return reshape(shape, iota(countOf(shape))); }

TEST(Structure, PsiSelectsCellsAndGathers) {
  const Array matrix = counting({2, 3});
  EXPECT_EQ(text(psi(literal("<>"), matrix)), "[[0,1,2],[3,4,5]]");
  EXPECT_EQ(text(psi(literal("<1>"), matrix)), "<3,4,5>");
  EXPECT_EQ(text(psi(literal("<1, 2>"), matrix)), "5");
  EXPECT_EQ(text(psi(literal("[[1], [1], [0]]"), matrix)), "[[3,4,5],[3,4,5],[0,1,2]]");
  EXPECT_EQ(text(psi(literal("[[1, 0], [0, 2]]"), matrix)), "<3,2>");
}

TEST(Structure, RowsAreNotCopied) {
  const Array matrix = counting({4, 3});
  EXPECT_EQ(psi(literal("<2>"), matrix).data<std::int64_t>(), matrix.data<std::int64_t>() + 6);
  EXPECT_EQ(slice(Shape{1, 0}, Shape{2, 3}, matrix).data<std::int64_t>(), matrix.data<std::int64_t>() + 3);
}

TEST(Structure, Rearrangements) {
  const Array matrix = counting({2, 3});
  EXPECT_EQ(text(slice(Shape{0, 1}, Shape{2, 2}, matrix)), "[[1,2],[4,5]]");
  EXPECT_EQ(text(reverse(matrix)), "[[3,4,5],[0,1,2]]");
  EXPECT_EQ(text(rotate(Shape{0, 1}, matrix)), "[[1,2,0],[4,5,3]]");
  EXPECT_EQ(text(rotate(Shape{-7}, iota(3))), "<2,0,1>");
  EXPECT_EQ(text(catenate(matrix, counting({1, 3}))), "[[0,1,2],[3,4,5],[0,1,2]]");
  EXPECT_EQ(text(reshape({5}, literal("7"))), "<7,7,7,7,7>");
  EXPECT_EQ(text(overlay(literal("[[8], [9]]"), matrix)), "[[8,1,2],[9,4,5]]");
}

TEST(Structure, TransposeFollowsNumPy) {
  const Array moved = transpose(std::vector<std::size_t>{2, 0, 1}, counting({2, 3, 4}));
  EXPECT_EQ(moved.shape(), (Shape{4, 2, 3}));
  EXPECT_EQ(text(psi(literal("<1>"), moved)), "[[1,5,9],[13,17,21]]");
}

TEST(Structure, EmptyAxes) {
  const Array empty(F32, {0, 32});
  EXPECT_EQ(transpose(std::vector<std::size_t>{1, 0}, empty).shape(), (Shape{32, 0}));
  EXPECT_EQ(rotate(Shape{3}, empty).shape(), empty.shape());
  EXPECT_EQ(scan(Binary::Add, empty).shape(), empty.shape());
  EXPECT_EQ(text(reduce(Binary::Add, empty)), text(Array(F32, {32})));
  EXPECT_EQ(text(inner(Binary::Add, Binary::Multiply, Array(F32, {2, 0}), Array(F32, {0}))), "<0,0>");
}

TEST(Structure, GammaAndItsInverse) {
  const Shape shape{2, 3, 4};
  EXPECT_EQ(gamma(Shape{1, 2, 3}, shape), 23);
  EXPECT_EQ(gamma(Shape{1, 3, 0}, shape), std::nullopt);
  EXPECT_EQ(indexAt(17, shape), (Shape{1, 1, 1}));
  EXPECT_EQ(checkedCount(Shape{0, std::int64_t{1} << 40, std::int64_t{1} << 40}), std::nullopt);
}

TEST(Elementwise, DivisionRoundsDown) {
  EXPECT_EQ(text(map(Binary::FloorDivide, literal("<-7, 7, -7, 6>"), literal("<3, -3, -3, -3>"))), "<-3,-3,2,-2>");
  EXPECT_EQ(text(map(Binary::Modulo, literal("<-7, 7, -7, 6>"), literal("<3, -3, -3, -3>"))), "<2,-2,-1,0>");
}

TEST(Elementwise, IntegersWrap) {
  const Array lowest = literal(I32, "-2147483648");
  EXPECT_EQ(text(map(Binary::Subtract, lowest, literal(I32, "1"))), "2147483647");
  EXPECT_EQ(text(map(Binary::FloorDivide, lowest, literal(I32, "-1"))), "-2147483648");
  EXPECT_EQ(text(map(Binary::Modulo, lowest, literal(I32, "-1"))), "0");
  EXPECT_EQ(text(map(Unary::Abs, lowest)), "-2147483648");
  EXPECT_EQ(text(map(Binary::Multiply, literal("4294967296"), literal("4294967297"))), "4294967296");
}

TEST(Elementwise, NaNPassesThroughMaxAndMin) {
  EXPECT_EQ(text(map(Binary::Max, literal("<nan, 1, 1>"), literal("<1, nan, 2>"))), "<nan,nan,2>");
  EXPECT_EQ(text(reduce(Binary::Min, literal("<3, nan, 1>"))), "nan");
  EXPECT_EQ(text(map(Binary::NotEqual, literal("nan"), literal("<nan, 1>"))), "<true,true>");
}

TEST(Reduction, EmptyGivesTheIdentity) {
  EXPECT_EQ(text(reduce(Binary::Max, Array(F32, {0}))), "-inf");
  EXPECT_EQ(text(reduce(Binary::Min, Array(I32, {0}))), "2147483647");
  EXPECT_EQ(text(reduce(Binary::Max, Array(I64, {0}))), "-9223372036854775808");
  EXPECT_EQ(text(reduce(Binary::Multiply, Array(F64, {0}))), "1");
  EXPECT_EQ(text(reduce(Binary::And, Array(Bool, {0}))), "true");
  EXPECT_EQ(text(reduce(Binary::Or, Array(Bool, {0}))), "false");
}

TEST(Reduction, GoesFirstToLastFromTheIdentity) {
  EXPECT_EQ(text(reduce(Binary::Add, literal(F32, "<16777216, 1, 1>"))), "16777216");
  EXPECT_EQ(text(reduce(Binary::Add, literal(F32, "<1, 1, 16777216>"))), "16777218");
  EXPECT_EQ(text(scan(Binary::Add, literal("<-0.0, 2, 3>"))), "<0,2,5>");
  EXPECT_EQ(text(scan(Binary::Max, literal("[[1, 5], [3, 2], [2, 7]]"))), "[[1,5],[3,5],[3,7]]");
}

TEST(Reduction, InnerProductRoundsEachTerm) {
  // 4097^2 is odd and above 2^24: a fused multiply-add would leave 1.
  EXPECT_EQ(text(inner(Binary::Add, Binary::Multiply, literal(F32, "<-1, 4097>"), literal(F32, "<16785408, 4097>"))),
            "0");
  EXPECT_EQ(text(inner(Binary::Add, Binary::Multiply, counting({2, 3}), counting({3, 2}))), "[[10,13],[28,40]]");
  EXPECT_EQ(text(inner(Binary::Min, Binary::Add, literal("[[0, 5], [2, 0]]"), literal("<9, 1>"))), "<6,1>");
  EXPECT_EQ(text(outer(Binary::Less, iota(2), iota(3))), "[[false,true,true],[false,false,true]]");
}

TEST(Omega, FramesLineUpOnTrailingAxes) {
  const CellFunction add = [](const std::vector<Array> &cells) { return map(Binary::Add, cells[0], cells[1]); };
  EXPECT_EQ(text(omega(add, {1, 0}, {counting({2, 3}), literal("<10, 20>")})), "[[10,11,12],[23,24,25]]");
  EXPECT_EQ(text(omega(add, {0, 0}, {literal("<10, 20, 30>"), counting({2, 3})})), "[[10,21,32],[13,24,35]]");
  EXPECT_EQ(omega(add, {1, 1}, {counting({0, 3}), iota(3)}).shape(), (Shape{0, 3}));
  EXPECT_THROW(omega(add, {0, 0}, {counting({2, 3}), iota(2)}), std::invalid_argument);
}

TEST(Faults, SpoilOnlyWhatDependsOnThem) {
  const Array gathered = psi(literal("[[0], [5], [-1], [1]]"), literal("<10, 20>"));
  EXPECT_EQ(faultsText(gathered), "0110");
  EXPECT_EQ(faultsText(map(Binary::FloorDivide, gathered, literal("<0, 0, 1, 1>"))), "2310");
  EXPECT_EQ(faultsText(slice(Shape{2}, Shape{2}, gathered)), "10");
  EXPECT_EQ(faultsText(rotate(Shape{1}, cast(F32, gathered))), "1100");
  EXPECT_EQ(faultsText(scan(Binary::Add, gathered)), "0111");
  EXPECT_EQ(faultsText(reduce(Binary::Add, gathered)), "1");
  EXPECT_EQ(faultsText(reduce(Binary::Add, reshape({2, 2}, rotate(Shape{1}, gathered)))), "11");
  EXPECT_EQ(
      faultsText(inner(Binary::Add, Binary::Multiply, reshape({2, 2}, rotate(Shape{1}, gathered)), counting({2, 2}))),
      "1100");
  EXPECT_EQ(faultsText(psi(reshape({4, 1}, gathered), iota(30))), "0110");
}

TEST(Faults, WhereIgnoresTheBranchNotChosen) {
  const Array gathered = psi(literal("[[0], [5], [5]]"), literal("<10>"));
  const Array chosen = where(literal("<true, false, true>"), gathered, literal("7"));
  EXPECT_EQ(faultsText(chosen), "001");
  EXPECT_EQ(chosen.integer(1), 7);
  EXPECT_EQ(faultsText(where(map(Binary::Less, gathered, literal("0")), literal("1"), literal("2"))), "011");
}

} // namespace
} // namespace moa::runtime
