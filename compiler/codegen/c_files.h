#pragma once

#include "compiler/onf/onf.h"
#include "compiler/schedule/machine.h"

namespace moa::codegen {

struct FileOptions {
  /// The header's file name without its folder. Only the manifest names it.
  std::string headerName = "kernels.h";
  /// The spec's file name, for the opening comment and the manifest.
  std::string specName;
  std::string target = "c";
  Machine machine;
  /// Whether a GPU target keeps the spec's order of operations.
  bool strict = false;
};

/// The source repeats the header's declarations, so it compiles alone and under any file name.
struct GeneratedFiles {
  std::string source;
  std::string header;
  std::string manifest;
};

/// The kernels of one file. Their loops are made on demand, so that several threads can share the work.
struct KernelList {
  std::vector<Signature> signatures;
  std::function<onf::Kernel(std::size_t position)> loopsOf;
};

GeneratedFiles generateC(const KernelList &kernels, const FileOptions &options);
/// C with OpenACC directives, for kernels from `lowerGpu`.
GeneratedFiles generateOpenAcc(const KernelList &kernels, const FileOptions &options);
/// A Fortran 2008 module with OpenACC directives, for kernels from `lowerGpu` with `keepsAxes`. The module is named
/// after the header.
GeneratedFiles generateFortran(const KernelList &kernels, const FileOptions &options);

/// The parts that are the same for every target.
std::string generateHeader(const std::vector<Signature> &signatures, const FileOptions &options);
std::string generateManifest(const std::vector<Signature> &signatures, const FileOptions &options);

/// The exported C names of one kernel.
struct EntryPoints {
  /// The kernel's own name, unless C or C++ reserves or cannot spell that.
  std::string kernel;
  std::string workspace;
};

/// For the kernels of one file, in order. All the names differ.
std::vector<EntryPoints> entryPointsOf(const std::vector<Signature> &signatures);

} // namespace moa::codegen
