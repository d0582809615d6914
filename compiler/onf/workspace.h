#pragma once

#include "compiler/onf/onf.h"
#include "compiler/schedule/machine.h"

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

WorkspaceLayout layOutWorkspace(const Kernel &kernel, const Machine &machine);

/// The cache lines that a buffer takes in the workspace.
Expr linesOf(const Buffer &buffer, const WorkspaceLayout &layout);
/// The cache lines of all the Shared buffers, and of one thread's slice.
Expr sharedLines(const WorkspaceLayout &layout);
Expr sliceLines(const WorkspaceLayout &layout);

/// Whether the kernel needs no workspace at any size.
bool isEmpty(const WorkspaceLayout &layout);

/// What the generated `_workspace` function returns, as a formula in sizes.
Expr workspaceBytes(const WorkspaceLayout &layout);

} // namespace moa::onf
