#pragma once

#include "compiler/driver/arguments.h"
#include "compiler/driver/toolchain.h"
#include "compiler/symbolic/signature.h"

#include <cstddef>
#include <cstdint>
#include <vector>

namespace moa::driver {

/// A compiled kernel behind one C type.
struct NativeKernel {
  /// `parameters` holds the address of each parameter, scalars included.
  using Call = int(void *const *parameters, const std::int64_t *sizes, void *workspace);
  using WorkspaceBytes = std::size_t(const std::int64_t *sizes);
  using SetThreads = void(int count);

  Call *call = nullptr;
  /// Null if the kernel takes no workspace.
  WorkspaceBytes *workspaceBytes = nullptr;
  /// For later calls from this thread. Null if the kernel has no say in its threads.
  SetThreads *setThreads = nullptr;
};

/// Builds and loads generated `source`, which defines these kernels with the standard C signature.
std::vector<NativeKernel> loadKernels(const SourceText &source, const std::vector<Signature> &signatures,
                                      const Toolchain &toolchain);

/// Calls the kernel in this process. The arguments are left as they are.
Outcome runNative(const Signature &signature, const NativeKernel &kernel, const Arguments &arguments);

} // namespace moa::driver
