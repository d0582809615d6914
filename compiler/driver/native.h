#pragma once

#include "compiler/driver/arguments.h"
#include "compiler/driver/toolchain.h"
#include "compiler/onf/onf.h"

#include <new>

namespace moa::driver {

/// A compiled kernel behind one C type.
struct NativeKernel {
  /// `parameters` holds the address of each parameter, scalars included.
  using Call = int(void *const *parameters, const std::int64_t *sizes, void *workspace);
  using WorkspaceBytes = std::size_t(const std::int64_t *sizes);
  using SetThreads = void(int count);
  using Threads = int();

  Call *call = nullptr;
  /// Null if the kernel takes no workspace.
  WorkspaceBytes *workspaceBytes = nullptr;
  /// For later calls from this thread. Null if the kernel has no say in its threads.
  SetThreads *setThreads = nullptr;
  /// The most that the next call from this thread uses. Null likewise.
  Threads *threads = nullptr;
  /// Derives its loops again, to tell what the workspace holds. Empty if they are not known.
  std::function<onf::Kernel()> loops = {};
};

inline void requireMemory(bool isGranted) {
  if (!isGranted) {
    throw std::bad_alloc();
  }
}

/// What OpenMP would use, within a container's CPU quota unless $OMP_NUM_THREADS is set. OpenMP knows of no quota.
int defaultThreads(int ofOpenMp);

/// Builds and loads generated `source`, which defines these kernels with the standard C signature.
std::vector<NativeKernel> loadKernels(const SourceText &source, const std::vector<Signature> &signatures,
                                      const Toolchain &toolchain);

/// Calls the kernel in this process. The arguments are left as they are.
Outcome runNative(const Signature &signature, const NativeKernel &kernel, const Arguments &arguments);

/// What a call is about to allocate.
struct MemoryNeed {
  const Signature &signature;
  const NativeKernel &kernel;
  const std::vector<std::int64_t> &sizes;
  /// Of the results and the copies of `inout` arrays.
  double outputBytes = 0;
};

/// Whether the process can spare what the call would touch. Linux would grant more, and kill the process on using it.
bool fitsInMemory(const MemoryNeed &need);

/// Says how much the call needs, and for which values.
Diagnostic outOfMemory(const MemoryNeed &need);

/// Builds the C file at `path` and loads the function in it whose parameters are those of `signature` by name, in any
/// order. `functionsJson` is what `moac-audit signatures` prints for the file. `function` picks one where several
/// match. Raises a UserError if none does.
NativeKernel loadHandWritten(const std::string &path, const std::string &functionsJson, const Signature &signature,
                             const Toolchain &toolchain, const std::string &function = "");

} // namespace moa::driver
