#pragma once

#include "compiler/onf/statements.h"
#include "compiler/schedule/machine.h"
#include "compiler/symbolic/polynomial.h"

#include <numeric>

namespace moa::onf {

/// The most stack that the Task buffers of one task take.
constexpr std::int64_t maxLocalBytes = std::int64_t{64} * 1024;

/// Where the buffers of one Threads loop, or of a serial body, live while a thread runs it.
struct TaskStorage {
  /// Of constant size: arrays on the thread's stack.
  std::vector<Buffer> local;
  /// One after the other in the thread's slice of the workspace.
  std::vector<Buffer> sliced;
};

/// The workspace starts at the first cache line in the caller's memory. It holds the Shared buffers, then a slice for
/// each thread that is as large as the largest task needs. Each buffer takes whole cache lines, and every `elements`
/// here is a bound that never falls as a size grows.
struct WorkspaceLayout {
  std::int64_t alignment = 64;
  std::vector<Buffer> shared;
  /// For each Threads loop in program order. Without a team there is one, for all the buffers, and none is shared.
  std::vector<TaskStorage> tasks;
  /// The number of slices: at least 1, and at least the team's size if that is at most `Machine::maxThreads`.
  Expr slices;
};

/// The cache lines that a buffer takes in the workspace.
inline Expr linesOf(const Buffer &buffer, const WorkspaceLayout &layout) {
  return ceilDivide(buffer.elements, indexConstant(layout.alignment / byteSize(buffer.type)));
}

/// The smallest buffers go to the stack first, so that a large one does not crowd out many.
inline TaskStorage placeTaskBuffers(std::vector<Buffer> buffers, const WorkspaceLayout &layout) {
  const auto lines = [&](const Buffer &buffer) {
    const Expr count = linesOf(buffer, layout);
    return isConstant(count) ? std::max<std::int64_t>(count.integer(), 1) : maxLocalBytes;
  };
  std::ranges::sort(buffers, {}, [&](const Buffer &buffer) { return std::pair(lines(buffer), buffer.name); });
  TaskStorage storage;
  std::int64_t freeLines = maxLocalBytes / layout.alignment;
  for (Buffer &buffer : buffers) {
    const bool fits = lines(buffer) <= freeLines;
    freeLines -= fits ? lines(buffer) : 0;
    (fits ? storage.local : storage.sliced).push_back(std::move(buffer));
  }
  return storage;
}

inline Expr totalLines(const std::vector<Buffer> &buffers, const WorkspaceLayout &layout) {
  return std::accumulate(buffers.begin(), buffers.end(), indexConstant(0),
                         [&](Expr total, const Buffer &buffer) { return total + linesOf(buffer, layout); });
}

inline WorkspaceLayout layOutWorkspace(const Kernel &kernel, const Machine &machine) {
  WorkspaceLayout layout{.alignment = std::max(machine.cacheLineBytes, machine.vectorBytes),
                         .slices = indexConstant(1)};
  std::vector<Buffer> perTask;
  for (Buffer &buffer : buffersUsedBy({&kernel.checks, &kernel.body}, kernel.buffers)) {
    buffer.elements = monotoneBound(buffer.elements);
    (kernel.teamSize && buffer.home == Home::Shared ? layout.shared : perTask).push_back(buffer);
  }
  if (!kernel.teamSize) {
    layout.tasks.push_back(placeTaskBuffers(perTask, layout));
    return layout;
  }
  forEachStatement(kernel.body, [&](const Statement &statement) {
    if (const auto *loop = std::get_if<Loop>(&statement); loop != nullptr && loop->kind == LoopKind::Threads) {
      layout.tasks.push_back(placeTaskBuffers(buffersUsedBy({&loop->body}, perTask), layout));
    }
  });
  layout.slices = maximum(minimum(monotoneBound(kernel.teamSize), indexConstant(machine.maxThreads)), layout.slices);
  return layout;
}

/// The cache lines of all the Shared buffers, and of one thread's slice.
inline Expr sharedLines(const WorkspaceLayout &layout) { return totalLines(layout.shared, layout); }

inline Expr sliceLines(const WorkspaceLayout &layout) {
  Expr largest;
  for (const TaskStorage &task : layout.tasks) {
    if (!task.sliced.empty()) {
      const Expr lines = totalLines(task.sliced, layout);
      largest = largest ? maximum(largest, lines) : lines;
    }
  }
  return largest ? largest : indexConstant(0);
}

/// Whether the kernel needs no workspace at any size.
inline bool isEmpty(const WorkspaceLayout &layout) {
  return layout.shared.empty() &&
         std::ranges::all_of(layout.tasks, [](const TaskStorage &task) { return task.sliced.empty(); });
}

/// What the generated `_workspace` function returns, as a formula in sizes.
inline Expr workspaceBytes(const WorkspaceLayout &layout) {
  // One more line lets the first start anywhere.
  const Expr lines = sharedLines(layout) + layout.slices * sliceLines(layout);
  return (lines + minimum(lines, indexConstant(1))) * layout.alignment;
}

} // namespace moa::onf
