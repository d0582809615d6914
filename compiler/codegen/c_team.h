#pragma once

#include "compiler/codegen/c_expression.h"
#include "compiler/codegen/c_scope.h"
#include "compiler/codegen/c_writer.h"
#include "compiler/onf/workspace.h"

#include <string>

namespace moa::codegen {

/// The names, in the function that runs a kernel, of what its team needs.
struct TeamArguments {
  /// An `int`: how many threads take tasks.
  std::string team;
  /// The machine shape's limit.
  std::int64_t mostThreads = 1;
  /// `uintptr_t`s: the address of the first thread's slice, and the distance to the next. Empty if no task has one.
  std::string slices;
  std::string sliceBytes;
};

/// Writes the body of a kernel that has a team to `out`, twice: as plain loops, and as one OpenMP region. Both call
/// the same function for each task, so they give the same bits. Returns the definitions of those functions.
std::string printTeamBody(const onf::Block &body, const onf::WorkspaceLayout &layout, const std::string &kernelName,
                          const TeamArguments &arguments, CLibrary &library, CScope &scope, CodeWriter &out);

} // namespace moa::codegen
