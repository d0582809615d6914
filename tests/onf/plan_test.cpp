#include "compiler/plan/plan.h"
#include "compiler/symbolic/walk.h"
#include "tests/onf/plan_semantics.h"
#include "tests/symbolic/random_formulas.h"

#include <gtest/gtest.h>

#include <limits>

namespace moa::onf {
namespace {

/// Kernels on integer arrays: inputs x<n> and y<m>, `inout` K<n of d>, and a result out<m>.
class PlanTest : public testing::Test, protected Symbols {
protected:
  static Expr read(std::string_view array, Expr index) { return load(array, Type::I64, {index}); }
  static Expr readIndex(std::string_view array, Expr index) { return cast(Type::Index, read(array, index)); }

  [[nodiscard]] dnf::Kernel kernelOf(std::vector<dnf::Stage> stages, std::vector<dnf::Output> outputs,
                                     Expr growth = {}) const {
    const auto vector = [](std::string name, Role role, Expr live, Expr storage, Expr last) {
      return Parameter{.name = std::move(name),
                       .role = role,
                       .type = Type::I64,
                       .shape = {live},
                       .storage = {storage},
                       .finalShape = {last}};
    };
    return {.signature = {.name = "f",
                          .parameters = {vector("x", Role::Input, n, n, n), vector("y", Role::Input, m, m, m),
                                         vector("K", Role::InOut, n, d, growth ? n + growth : n),
                                         vector("out", Role::Result, m, m, m)},
                          .sizes = {{.variable = n}, {.variable = m}, {.variable = d}}},
            .stages = std::move(stages),
            .outputs = std::move(outputs)};
  }

  [[nodiscard]] dnf::Stage stage(std::string name, Expr extent, Expr body) const {
    return {.name = std::move(name), .axes = {{.index = i, .extent = extent}}, .body = body};
  }

  [[nodiscard]] Plan planOfResult(Expr body) const { return agreed(kernelOf({stage("s", m, body)}, {{"out", "s"}})); }

  /// The kernel's plan, after a comparison with the kernel on random inputs.
  [[nodiscard]] Plan agreed(const dnf::Kernel &kernel, unsigned rounds = 40) const {
    Plan plan = makePlan(kernel);
    for (unsigned seed = 0; seed < rounds; ++seed) {
      RandomFormulas random(seed, {});
      const semantics::Point point{{n, random.between(0, 4)}, {m, random.between(0, 3)}, {d, 9}};
      semantics::Arrays arrays{{"x", {}}, {"y", {}}, {"K", {}}, {"out", {}}};
      for (const auto &[name, extent] : {std::pair("x", n), std::pair("y", m), std::pair("K", n)}) {
        for (std::int64_t position = 0; position < point.at(extent); ++position) {
          const bool isExtreme = hasExtremeData && random.between(0, 3) == 0;
          arrays[name][{position}] = isExtreme ? std::numeric_limits<std::int64_t>::max() - random.between(0, 1)
                                               : random.between(seed % 2 == 0 ? 0 : -1, 3);
        }
      }
      EXPECT_EQ(semantics::run(plan, arrays, point), semantics::run(kernel, arrays, point)) << "inputs " << seed;
    }
    return plan;
  }

  Expr randomElement(RandomFormulas &random, const std::vector<std::string> &arrays, int depth) const {
    const auto operand = [&] { return randomElement(random, arrays, depth - 1); };
    const Expr first = depth > 0 ? operand() : cast(Type::I64, random.index(1));
    switch (depth > 0 ? random.between(0, 8) : random.between(0, 1)) {
    case 0:
      return read(random.oneOf(arrays), random.index(static_cast<int>(random.between(0, 2))));
    case 1:
      return first;
    case 2:
      return read(random.oneOf(arrays), cast(Type::Index, first));
    case 3:
    case 4: {
      const Expr second = operand();
      return select(random.between(0, 2) > 0 ? random.condition(1) : less(first, integerConstant(Type::I64, 2)), second,
                    operand());
    }
    case 5: {
      const Expr extent = random.oneOf<Expr>({n, m, i, minimum(cast(Type::Index, first), n)});
      random.leaves.push_back(j);
      const Expr term = operand();
      random.leaves.pop_back();
      return reduce(Op::Add, j, extent, term);
    }
    case 6:
      return dnf::checked(random.condition(1), first);
    default: {
      const Op op = random.oneOf<Op>({Op::Add, Op::Add, Op::Add, Op::FloorDivide});
      return binary(op, first, operand());
    }
    }
  }

  bool hasExtremeData = false;
};

TEST_F(PlanTest, ProvedIndicesNeedNoCheckAndNoClamp) {
  const Expr body = reduce(Op::Add, j, n, read("x", n - 1 - j) * read("y", i));
  const Plan plan = planOfResult(body);
  EXPECT_TRUE(plan.checks.empty());
  EXPECT_TRUE(plan.temporaries.empty());
  ASSERT_EQ(plan.definitions.size(), 1);
  EXPECT_EQ(plan.definitions[0].array, "out");
  EXPECT_EQ(plan.definitions[0].body, body);
}

TEST_F(PlanTest, ABranchThatIsNotSelectedCannotFault) {
  EXPECT_TRUE(planOfResult(select(less(i, n), read("x", i), read("y", i))).checks.empty());
  EXPECT_EQ(planOfResult(select(less(i, n + 1), read("x", i), read("y", i))).checks.size(), 1);
}

TEST_F(PlanTest, ChecksLeaveTheLoopsThatTheyDoNotNeed) {
  const Plan gather = planOfResult(reduce(Op::Add, j, n, read("x", j) * read("x", readIndex("y", i))));
  ASSERT_EQ(gather.checks.size(), 1);
  EXPECT_EQ(collect(gather.checks[0].fails, Op::Reduce).size(), 1);
  const Plan shifted = planOfResult(read("x", i + 1));
  EXPECT_TRUE(shifted.checks.empty());
  EXPECT_EQ(shifted.signature.preconditions.size(), 1);
  const Plan paged = planOfResult(reduce(Op::Add, j, n * 4, read("y", readIndex("x", floorDivide(j, c(4))))));
  ASSERT_EQ(paged.checks.size(), 1);
  EXPECT_EQ(collect(paged.checks[0].fails, Op::Reduce).at(0)[1], n);
}

TEST_F(PlanTest, ADivisionByZeroHasItsOwnStatus) {
  const Plan plan = planOfResult(floorDivide(integerConstant(Type::I64, 6), read("y", i)));
  ASSERT_EQ(plan.checks.size(), 1);
  EXPECT_EQ(plan.checks[0].status, Status::DivisionByZero);
}

TEST_F(PlanTest, ALengthIsClampedAndTheLoadsUnderItAreNot) {
  const Expr length = readIndex("y", i);
  const Expr extent = dnf::checked(both(lessEqual(zero, length), lessEqual(length, n)), length);
  const Plan plan = planOfResult(reduce(Op::Add, j, extent, read("x", j)));
  EXPECT_EQ(plan.definitions.at(0).body[2], read("x", j));
}

TEST_F(PlanTest, DataCannotOverflowAnIndex) {
  hasExtremeData = true;
  const Expr data = readIndex("y", i);
  for (const Expr index : {data + 3, data * n + i, n - data * 2}) {
    EXPECT_FALSE(planOfResult(read("x", index)).checks.empty());
  }
  EXPECT_FALSE(planOfResult(read("y", modulo(data * 2 - data, m) + 1)).checks.empty());
  const Plan rotation =
      makePlan(kernelOf({stage("s", m, read("y", modulo(i + readIndex("y", zero), m)))}, {{"out", "s"}}));
  const semantics::Arrays arrays{{"y", {{{0}, std::numeric_limits<std::int64_t>::max()}, {{1}, 5}, {{2}, 6}}}};
  EXPECT_EQ(semantics::run(rotation, arrays, {{m, 3}}).value_or(arrays).at("out").at({1}), 6);
}

TEST_F(PlanTest, RaggedStagesAreBoundedOrInlined) {
  for (const bool isBounded : {true, false}) {
    const Expr length = isBounded ? minimum(readIndex("y", i), n) : readIndex("y", i);
    const dnf::Stage sums{
        .name = "sums", .axes = {{i, m}, {j, length}}, .body = read("x", j), .scan = dnf::Scan{.axis = 1}};
    const Expr total = reduce(Op::Add, k, length, load("sums", Type::I64, {i, k}));
    const Plan plan = agreed(kernelOf({sums, stage("dead", n, read("y", i)), stage("s", m, total)}, {{"out", "s"}}));
    ASSERT_EQ(plan.temporaries.size(), isBounded ? 1 : 0);
    if (isBounded) {
      EXPECT_EQ(plan.temporaries[0].storage, (std::vector{m, n}));
      EXPECT_TRUE(plan.checks.empty());
    }
  }
}

TEST_F(PlanTest, AnAppendWritesOnlyTheNewEntries) {
  const dnf::Stage grown = stage("grown", n + m, select(less(i, n), read("K", i), read("y", i - n)));
  const Plan plan = agreed(
      kernelOf({grown, stage("s", m, reduce(Op::Add, j, n + m, read("grown", j)))}, {{"K", "grown"}, {"out", "s"}}, m));
  EXPECT_TRUE(plan.temporaries.empty());
  EXPECT_TRUE(plan.overwrites.empty());
  ASSERT_EQ(plan.definitions.size(), 2);
  EXPECT_EQ(plan.definitions[0].ranges[0].begin, n);
  EXPECT_EQ(plan.definitions[0].body, read("y", i - n));
  EXPECT_EQ(plan.definitions[1].body[2], read("K", j));
}

TEST_F(PlanTest, OnlyAnUpdateThatIsNotElementwiseTakesATemporary) {
  EXPECT_TRUE(agreed(kernelOf({stage("s", n, read("K", i) + read("x", i))}, {{"K", "s"}})).temporaries.empty());
  EXPECT_EQ(agreed(kernelOf({stage("s", n, read("K", n - 1 - i))}, {{"K", "s"}})).temporaries.size(), 1);
  EXPECT_TRUE(agreed(kernelOf({stage("s", n, read("K", i))}, {{"K", "s"}})).overwrites.empty());
}

TEST_F(PlanTest, AScatterWritesOneEntry) {
  const Plan plan = agreed(kernelOf({stage("s", n, select(equal(i, m), read("x", i), read("K", i)))}, {{"K", "s"}}));
  ASSERT_EQ(plan.overwrites.size(), 1);
  EXPECT_EQ(plan.overwrites[0].ranges[0].begin, m);
  EXPECT_EQ(plan.overwrites[0].ranges[0].end, minimum(n, m + 1));
  EXPECT_EQ(plan.overwrites[0].body, read("x", i));
}

TEST_F(PlanTest, FaultsOfALongChainStayLinear) {
  std::vector<dnf::Stage> stages{stage("s0", m, read("x", readIndex("y", i)))};
  for (int line = 1; line <= 100; ++line) {
    const std::string before = stages.back().name;
    stages.push_back(
        stage("s" + std::to_string(line), m, read(before, modulo(i + 1, m)) + read(before, modulo(i * 2, m))));
  }
  const Plan plan = agreed(kernelOf(stages, {{"out", "s100"}}), 4);
  EXPECT_LE(plan.checkInputs.size(), 100);
  EXPECT_LE(collect(plan.checks.at(0).fails, Op::Load).size(), 100);
}

TEST_F(PlanTest, RandomKernelsKeepTheirValuesAndFaults) {
  for (unsigned seed = 0; seed < seedCount(150) && !HasFailure(); ++seed) {
    RandomFormulas random(seed, {n, m, i, i, i});
    std::vector<std::string> arrays{"x", "y", "K"};
    std::vector<dnf::Stage> stages;
    std::string story = "seed " + std::to_string(seed);
    const Expr growth = random.oneOf<Expr>({zero, zero, c(1), m});
    for (const Expr extent : {random.oneOf<Expr>({n, m}), n + growth, m}) {
      Expr body = randomElement(random, arrays, 2);
      if (stages.size() == 1 && random.between(0, 3) > 0) {
        body = select(isConstant(growth, 0) ? random.condition(1) : less(i, n), read("K", i), body);
      }
      arrays.push_back("s" + std::to_string(stages.size()));
      stages.push_back(stage(arrays.back(), extent, body));
      stages.back().scan = random.between(0, 5) == 0 ? std::optional(dnf::Scan{}) : std::nullopt;
      story += "\n" + arrays.back() + (stages.back().scan ? " scans " : " = ") + toString(body);
    }
    SCOPED_TRACE(story);
    EXPECT_NO_THROW(static_cast<void>(agreed(kernelOf(stages, {{"K", "s1"}, {"out", "s2"}}, growth), 12)));
  }
}

} // namespace
} // namespace moa::onf
