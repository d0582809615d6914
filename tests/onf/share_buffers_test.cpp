#include "compiler/lower/passes.h"

#include "compiler/onf/dump.h"
#include "compiler/onf/onf.h"
#include "compiler/support/error.h"
#include "tests/onf/lowering_fixture.h"

#include <fmt/format.h>
#include <gtest/gtest.h>

namespace moa::onf::fixture {
namespace {

Statement copyOf(const std::string &from, const std::string &to) {
  return Store{to, number(0), element(from, {number(0)})};
}

Loop repeated(Block body, LoopKind kind = LoopKind::Serial) {
  return {freshVariable("i"), number(0), number(9), 1, std::move(body), kind};
}

Loop tasksOf(Block body) { return repeated(std::move(body), LoopKind::Threads); }

/// `a` is dead before `c` is written.
Block chainOfCopies() { return {copyOf("x", "a"), copyOf("a", "b"), copyOf("b", "c"), copyOf("c", "x")}; }

Kernel kernelOfBuffers(Block body, Home home = Home::Shared) {
  const Expr n = namedVariable("n");
  const auto *first = std::get_if<Loop>(&body.front());
  const bool hasTeam = first != nullptr && first->kind == LoopKind::Threads;
  return {.signature = {.parameters = {array("x", {n}, Role::InOut)}, .sizes = {{n}, {namedVariable("m")}}},
          .buffers = {{"a", Type::F32, n, home}, {"b", Type::F32, n, home}, {"c", Type::F32, n, home}},
          .body = std::move(body),
          .teamSize = hasTeam ? number(2) : Expr()};
}

std::string sharedBuffers(const Kernel &kernel) {
  const Kernel shared = shareBuffers(kernel);
  verify(shared);
  std::vector<std::string> buffers;
  buffers.reserve(shared.buffers.size());
  for (const Buffer &buffer : shared.buffers) {
    buffers.push_back(fmt::format("{}[{}]", buffer.name, toString(buffer.elements)));
  }
  return fmt::format("{}", fmt::join(buffers, " "));
}

constexpr std::string_view allApart = "a[n] b[n] c[n]";
constexpr std::string_view twoShared = "b[n] a_or_c[n]";

TEST(ShareBuffers, RenamesAccessesAndSaysWhatIsHeld) {
  Block body = chainOfCopies();
  body.emplace_back(Prefetch{"c", number(1)});
  EXPECT_EQ(dumpText(shareBuffers(kernelOfBuffers(body)).body), R"(// From here, a_or_c holds a.
a_or_c[0] = x[0]
b[0] = a_or_c[0]
// From here, a_or_c holds c.
a_or_c[0] = b[0]
x[0] = a_or_c[0]
prefetch a_or_c[1]
)");
}

TEST(ShareBuffers, ALoopMayCarryValuesUnlessItRunsTasks) {
  Loop loop = repeated(chainOfCopies());
  EXPECT_EQ(sharedBuffers(kernelOfBuffers({loop})), allApart);
  EXPECT_EQ(sharedBuffers(kernelOfBuffers({tasksOf({loop})}, Home::Task)), allApart);
  loop.runsTasks = true;
  EXPECT_EQ(sharedBuffers(kernelOfBuffers({tasksOf({loop})}, Home::Task)), twoShared);
}

TEST(ShareBuffers, OneThreadsLoopSharesOnlyTaskBuffers) {
  EXPECT_EQ(sharedBuffers(kernelOfBuffers({tasksOf(chainOfCopies())})), allApart);
  EXPECT_EQ(sharedBuffers(kernelOfBuffers({tasksOf(chainOfCopies()), tasksOf(chainOfCopies())}, Home::Task)),
            twoShared);
}

TEST(ShareBuffers, BothBranchesMayRunTheChain) {
  const If choice{less(namedVariable("n"), number(5)), chainOfCopies(), chainOfCopies()};
  EXPECT_EQ(sharedBuffers(kernelOfBuffers({choice})), twoShared);
  EXPECT_EQ(sharedBuffers(kernelOfBuffers({choice, copyOf("a", "x")})), allApart);
}

TEST(ShareBuffers, ASlowThreadMayStillReadOutsideTheLoops) {
  const Let read{freshVariable("t", Type::F32), element("a", {number(0)})};
  const Loop before = tasksOf({copyOf("x", "a")});
  const Loop after = tasksOf({copyOf("x", "c")});
  EXPECT_EQ(sharedBuffers(kernelOfBuffers({before, after})), "a_or_c[n]");
  EXPECT_EQ(sharedBuffers(kernelOfBuffers({before, read, after})), allApart);
}

TEST(ShareBuffers, TheChecksComeFirst) {
  Kernel kernel = kernelOfBuffers({copyOf("x", "c"), copyOf("a", "x")});
  kernel.checks = {copyOf("x", "b"), copyOf("b", "a")};
  EXPECT_EQ(sharedBuffers(kernel), "a[n] b_or_c[n]");
}

TEST(ShareBuffers, TakesTheLargerSizeAndLeavesWhatWouldNotPay) {
  const Expr n = namedVariable("n");
  const auto withLast = [](const Buffer &last) {
    Kernel kernel = kernelOfBuffers(chainOfCopies());
    kernel.buffers.back() = last;
    return sharedBuffers(kernel);
  };
  EXPECT_EQ(withLast({"c", Type::F32, n * 2}), "b[n] c_or_a[n*2]");
  EXPECT_TRUE(withLast({"c", Type::F32, namedVariable("m")}).starts_with("b[n] a_or_c[max("));
  EXPECT_EQ(withLast({"c", Type::F32, number(4096)}), "a[n] b[n] c[4096]");
  EXPECT_EQ(withLast({"c", Type::F64, n}), allApart);
  EXPECT_EQ(withLast({"c", Type::F32, n, Home::Shared, number(0)}), allApart);
}

TEST(VerifyOnf, NamesEachBrokenRule) {
  const Expr t = freshVariable("t", Type::F32);
  const Expr zero = realConstant(Type::F32, 0);
  const Expr i = freshVariable("i");
  const std::vector<std::pair<Kernel, std::string>> cases{
      {kernelOfBuffers({repeated({Let{t, zero}}), Store{"x", number(0), t}}), "out of scope: t"},
      {kernelOfBuffers({Let{t, zero}, Assign{t, zero}}), "no mutable: t"},
      {kernelOfBuffers({copyOf("z", "x")}), "unknown array: z"},
      {kernelOfBuffers({Let{t, element("x", {number(0), number(0)})}}), "indices: x"},
      {kernelOfBuffers({Let{t, reduce(Op::Add, i, namedVariable("n"), element("x", {i}))}}), "a Reduce"},
      {kernelOfBuffers({Fail{}}), "a Fail"},
      {kernelOfBuffers({tasksOf({}), copyOf("x", "a")}), "every thread"},
      {kernelOfBuffers({copyOf("x", "a")}, Home::Task), "outside a task: a"},
  };
  for (const auto &[kernel, fault] : cases) {
    try {
      verify(kernel);
      ADD_FAILURE() << "missed " << fault;
    } catch (const InternalError &error) {
      EXPECT_NE(std::string(error.what()).find(fault), std::string::npos) << error.what();
    }
  }
}

} // namespace
} // namespace moa::onf::fixture
