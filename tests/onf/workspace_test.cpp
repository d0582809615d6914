#include "compiler/onf/workspace.h"

#include "compiler/symbolic/evaluate.h"
#include "tests/onf/lowering_fixture.h"

#include <gtest/gtest.h>

namespace moa::onf::fixture {
namespace {

/// A kernel with one Threads loop for each list of buffers that it writes.
Kernel kernelWithTasks(std::vector<Buffer> buffers, const std::vector<std::vector<std::string>> &tasks, Expr team) {
  Kernel kernel{.buffers = std::move(buffers), .teamSize = team};
  for (const std::vector<std::string> &arrays : tasks) {
    Loop loop{.index = freshVariable("task"), .begin = number(0), .end = number(9), .kind = LoopKind::Threads};
    for (const std::string &name : arrays) {
      loop.body.emplace_back(Store{name, number(0), realConstant(Type::F32, 0)});
    }
    kernel.body.emplace_back(std::move(loop));
  }
  return kernel;
}

std::int64_t workspaceAt(const Kernel &kernel, std::int64_t n, const Machine &machine = {}) {
  return evaluateInteger(workspaceBytes(layOutWorkspace(kernel, machine)), {{namedVariable("n"), n}});
}

TEST(Workspace, SharedOnceAndSlicesPerThreadWithTasksOverlapping) {
  const Expr n = namedVariable("n");
  const Kernel kernel = kernelWithTasks(
      {{"s", Type::F32, n}, {"a", Type::F32, n, Home::Task}, {"b", Type::F64, n, Home::Task}}, {{"s", "a"}, {"b"}}, n);
  // In lines of 64 bytes: one to align, `s`, and a slice as large as `b` for each thread.
  EXPECT_EQ(workspaceAt(kernel, 17), 64 * (1 + 2 + 17 * 3));
  EXPECT_EQ(workspaceAt(kernel, 17, {.maxThreads = 4}), 64 * (1 + 2 + 4 * 3));
  EXPECT_EQ(workspaceAt(kernel, 0), 0);
}

TEST(Workspace, SmallConstantTaskBuffersGoOnTheStack) {
  const Kernel kernel = kernelWithTasks(
      {{"large", Type::F32, number(maxLocalBytes / 4), Home::Task}, {"small", Type::F32, number(100), Home::Task}},
      {{"small"}, {"large", "small"}}, number(2));
  const WorkspaceLayout layout = layOutWorkspace(kernel, {});
  EXPECT_TRUE(layout.tasks[0].sliced.empty());
  ASSERT_EQ(layout.tasks[1].local.size(), 1U);
  EXPECT_EQ(layout.tasks[1].local[0].name, "small");
  EXPECT_EQ(workspaceAt(kernel, 0), 64 + 2 * maxLocalBytes);
}

TEST(Workspace, NeverFallsAndCoversTheBuffer) {
  const Expr n = namedVariable("n");
  const Expr elements = n + modulo(n, number(100)) + maximum(number(300) - n, number(0));
  const Kernel kernel = kernelWithTasks({{"a", Type::F32, elements, Home::Task}}, {{"a"}}, modulo(n, number(7)));
  for (std::int64_t size = 0; size < 400; ++size) {
    EXPECT_LE(workspaceAt(kernel, size), workspaceAt(kernel, size + 1));
    EXPECT_GE(workspaceAt(kernel, size), 63 + 4 * evaluateInteger(elements, {{n, size}}) * (size % 7));
  }
}

TEST(Workspace, ABufferThatNothingUsesTakesNoRoom) {
  EXPECT_TRUE(isEmpty(layOutWorkspace(kernelWithTasks({{"a", Type::F32, namedVariable("n")}}, {}, {}), {})));
}

} // namespace
} // namespace moa::onf::fixture
