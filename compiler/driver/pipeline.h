#pragma once

#include "compiler/check/graph.h"
#include "compiler/codegen/c_files.h"
#include "compiler/driver/native.h"
#include "compiler/driver/toolchain.h"
#include "compiler/onf/onf.h"
#include "compiler/plan/plan.h"
#include "compiler/schedule/cost.h"

#include <span>
#include <string>
#include <string_view>
#include <vector>

/// The pass list, and the targets that it ends in.
namespace moa::driver {

struct CompileOptions;

struct Target {
  std::string_view name;
  onf::Kernel (*lower)(const Plan &, const CompileOptions &);
  codegen::GeneratedFiles (*print)(const codegen::KernelList &, const codegen::FileOptions &);
  /// For the machine's compiler.
  std::vector<std::string> flags;
  /// Whether it keeps the spec's order of operations, and so matches the reference bit for bit.
  bool isExact = false;
  /// Whether it is lifted onto gangs and lanes.
  bool isForGpu = false;
  std::string_view extension = ".c";
  /// The environment variable that names the compiler, and the compiler to use without it.
  const char *compilerVariable = "CC";
  const char *defaultCompiler = "cc";
};

/// The default comes first.
std::span<const Target> targets();
/// Null if there is none of that name.
const Target *findTarget(std::string_view name);

struct CompileOptions {
  const Target *target = &targets().front();
  Machine machine;
  /// For the GPU targets: keep the spec's order of operations.
  bool strict = false;
  /// From a user. They may leave out kernels, and parts of one.
  std::vector<Schedule> schedules = {};
  /// File names without their folders, for comments and the manifest.
  std::string specName = {};
  std::string headerName = "kernels.h";
};

Plan planOf(const graph::Kernel &kernel);
Program programOf(const Plan &plan, const CompileOptions &options);

/// The whole schedules by which `compile` would make one file of the kernels, with costs predicted for `sizes`.
std::vector<Schedule> schedulesOf(const std::vector<graph::Kernel> &kernels, const CompileOptions &options,
                                  const AssumedSizes &sizes = {});

onf::Kernel lower(const graph::Kernel &kernel, const CompileOptions &options);
/// Raises a UserError if the file could not run on a GPU that it is meant for.
codegen::GeneratedFiles compile(const std::vector<graph::Kernel> &kernels, const CompileOptions &options);

/// `compiler` is a command with its arguments. If it is empty, the environment or the target names one.
Toolchain toolchainFor(const Target &target, const std::string &compiler = "");

std::vector<NativeKernel> compileAndLoad(const std::vector<graph::Kernel> &kernels, const CompileOptions &options,
                                         const Toolchain &toolchain);

} // namespace moa::driver
