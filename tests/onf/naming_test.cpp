#include "compiler/lower/passes.h"

#include "compiler/onf/dump.h"
#include "tests/onf/lowering_fixture.h"

#include <gtest/gtest.h>

#include <regex>

namespace moa::onf::fixture {
namespace {

class Naming : public testing::Test {
protected:
  static std::string named(Block block) { return dumpText(nameSubexpressions(std::move(block))); }

  Expr n = namedVariable("n");
  Expr m = namedVariable("m");
  Expr i = freshVariable("i");
  Expr first = element("x", {number(0)});
};

TEST_F(Naming, BindsARepeatJustBeforeItsFirstUse) {
  const Expr power = unary(Op::Exp, first);
  EXPECT_EQ(named({Store{"y", number(0), element("z", {n})}, Store{"y", number(1), power},
                   Store{"y", number(2), power * power}}),
            "y[0] = z[n]\nlet x_exp = exp(x[0])\ny[1] = x_exp\ny[2] = x_exp * x_exp\n");
}

TEST_F(Naming, LoadsAgainAfterAStoreToTheArray) {
  EXPECT_EQ(named({Store{"x", n, unary(Op::Exp, first)}, Store{"y", n, unary(Op::Exp, first)}}),
            "x[n] = exp(x[0])\ny[n] = exp(x[0])\n");
}

TEST_F(Naming, AnAssignmentEndsOnlyTheValuesThatReadItsVariable) {
  const Expr sum = freshVariable("sum", Type::F32);
  EXPECT_EQ(named({Let{sum, realConstant(Type::F32, 1), true}, Assign{sum, sum * first}, Assign{sum, sum * first},
                   Store{"y", n, sum}}),
            "var sum = 1\nlet x_value = x[0]\nsum = sum * x_value\nsum = sum * x_value\ny[n] = sum\n");
}

TEST_F(Naming, KeepsTheNameThatALetGives) {
  const Expr weight = freshVariable("weight", Type::F32);
  const Expr power = unary(Op::Exp, first);
  EXPECT_EQ(named({Let{weight, power}, Store{"y", n, weight + power}}),
            "let weight = exp(x[0])\ny[n] = weight + weight\n");
}

TEST_F(Naming, NamesVectorsAndLeavesOffsetsWhole) {
  const Expr lanes = load("x", Type::F32, {n * m + 8, number(8)}, 8);
  EXPECT_EQ(named({Store{"y", n * m + 8, lanes * lanes}}),
            "let x_vector: f32x8 = x[m*n + 8 +: 8]\ny[m*n + 8 +: 8] = x_vector * x_vector\n");
}

TEST_F(Naming, ARepeatedLoadKeepsTheGuardOfItsEmptyArray) {
  const Expr guarded = select(less(number(0), n), first * first, realConstant(Type::F32, 1));
  EXPECT_EQ(named({Store{"y", m, guarded}}),
            "let x_value = where(0 < n, x[0], 0)\ny[m] = where(0 < n, x_value * x_value, 1)\n");
}

TEST_F(Naming, ALoadUnderTwoDifferentGuardsStaysUnderEach) {
  const auto guarded = [](Expr extent, Expr value) {
    return select(less(number(0), extent), value, realConstant(Type::F32, 0));
  };
  EXPECT_EQ(named({Store{"y", m, guarded(n, first) + guarded(n - 1, unary(Op::Exp, first))}}),
            "y[m] = where(0 < n, x[0], 0) + where(0 < n - 1, exp(x[0]), 0)\n");
  EXPECT_EQ(named({Store{"y", m, guarded(n, first) + guarded(m, guarded(n, unary(Op::Exp, first)))}}),
            "let n_test = 0 < n\nlet x_value = where(n_test, x[0], 0)\n"
            "y[m] = where(n_test, x_value, 0) + where(0 < m, where(n_test, exp(x_value), 0), 0)\n");
}

TEST_F(Naming, TextIsLinearInTheDag) {
  Expr value = first;
  for (int step = 0; step < 2000; ++step) {
    value = value * value + value;
  }
  // A step is one line that holds at most four names, however long those are.
  const std::string text = named({Store{"y", n, value}});
  EXPECT_LT(std::regex_replace(text, std::regex("[a-z]+_[a-z]+"), "t").size(), 2000U * 50);
}

TEST_F(Naming, BreaksUpADeepChain) {
  Expr value = first;
  for (int step = 0; step < 1000; ++step) {
    value = unary(Op::Sin, value);
  }
  EXPECT_GE(statementsOfKind<Let>(nameSubexpressions({Store{"y", n, value}})).size(), 50U);
}

TEST_F(Naming, HoistsInvariantDivision) {
  EXPECT_EQ(named({Loop{i, number(0), n, 1, {Store{"y", i + floorDivide(n, m), first}}}}),
            "let n_div_m = n div m\nfor 0 <= i < n\n  y[i + n_div_m] = x[0]\n");
}

TEST_F(Naming, HoistsALoadOnlyToWhereTheLoopRuns) {
  const Expr start = cast(Type::Index, load("table", Type::I32, {number(0)}));
  EXPECT_EQ(named({Loop{i, number(0), n, 1, {Store{"y", i + start, first}}}}),
            "if 0 < n\n  let table_index = table[0]\n  for 0 <= i < n\n    y[i + table_index] = x[0]\n");
}

TEST_F(Naming, LeavesAGuardedOrOverwrittenLoadInItsLoop) {
  const Expr entry = load("table", Type::I32, {number(0)});
  const Store store{"y", cast(Type::Index, entry), first};
  for (const Block &body : {Block{If{less(i, m), {store}}}, Block{store, Store{"table", i, entry}}}) {
    const Block result = nameSubexpressions({Loop{i, number(0), n, 1, body}});
    ASSERT_EQ(result.size(), 1U);
    EXPECT_TRUE(std::holds_alternative<Loop>(result.front()));
  }
}

TEST_F(Naming, DropsWhatNoStoreNeeds) {
  const Expr sum = freshVariable("sum", Type::F32);
  EXPECT_EQ(named({Let{sum, first, true}, Loop{i, number(0), n, 1, {Assign{sum, sum + first}}}, Store{"y", n, first}}),
            "y[n] = x[0]\n");
}

TEST_F(Naming, KeepsAVariableThatOnlyTheNextIterationReads) {
  const Expr previous = freshVariable("previous", Type::F32);
  const Block body{Store{"y", i, previous}, Assign{previous, element("x", {i})}};
  EXPECT_EQ(
      statementsOfKind<Assign>(nameSubexpressions({Let{previous, first, true}, Loop{i, number(0), n, 1, body}})).size(),
      1U);
}

} // namespace
} // namespace moa::onf::fixture
