#pragma once

#include "compiler/check/check.h"
#include "compiler/driver/arguments.h"
#include "compiler/driver/pipeline.h"
#include "tools/moac/command.h"

#include <filesystem>
#include <string>
#include <vector>

/// The options that several subcommands share.
namespace moa::cli {

/// The folder of the running program.
std::filesystem::path programFolder();

/// Reads `NAME=VALUE` items. `option` names them in errors.
driver::SizeValues parseSizes(const std::vector<std::string> &items, const std::string &option);

/// Prints the diagnostics, and raises ReportedError if one is an error. No output may replace the files that were read.
CheckResult reported(CheckResult result);

Option threadsOption(std::int64_t &threads);
void checkThreads(std::int64_t threads);

/// Which spec, and how to check it.
struct SpecSettings {
  std::string path;
  std::vector<std::string> kernels;
  std::vector<std::string> defines;
  std::vector<std::string> includeFolders;

  /// SPEC, -k, -D and -I.
  Options options();
  /// -D and -I.
  Options checkerOptions();

  [[nodiscard]] CheckOptions checkOptions() const;
  /// Checks and reports. There is at least one kernel.
  [[nodiscard]] CheckResult check() const;
  /// For the commands that work on one kernel.
  [[nodiscard]] graph::Kernel checkOne() const;
  /// A kernel that has passed, with just these sizes fixed. Its warnings are not shown again.
  [[nodiscard]] graph::Kernel checkAgain(const std::string &kernel, driver::SizeValues sizes) const;
};

/// Values for sizes that, unlike those of -D, the compiler is not told.
struct SizeSettings {
  std::vector<std::string> items;

  Options options();
  /// Together with those of -D that the kernel has.
  [[nodiscard]] driver::SizeValues valuesFor(const Signature &signature) const;
  /// Raises a UserError for a name that none of the kernels has.
  void checkNames(const std::vector<graph::Kernel> &kernels) const;
};

/// What to generate, and how to build it.
struct TargetSettings {
  /// Empty for the default.
  std::string name;
  std::string machine = "host";
  std::string compiler;
  std::string laneAxis;
  std::string scheduleFile;
  bool strict = false;

  Options options(bool allowsReference = false);

  [[nodiscard]] bool isReference() const { return name == "ref"; }
  [[nodiscard]] driver::CompileOptions compileOptions(const std::string &specPath = "") const;
  [[nodiscard]] driver::Toolchain toolchain() const;
  [[nodiscard]] std::vector<driver::NativeKernel> load(const std::vector<graph::Kernel> &kernels) const;
  /// Runs the kernel, compiled or by the reference. Raises a UserError if the call fails.
  [[nodiscard]] std::vector<runtime::Array> call(const graph::Kernel &kernel, const driver::Arguments &arguments) const;
  void protectMachineFile() const;
};

/// Raises a UserError if the schedule file is for none of the kernels, or names one that the spec lacks.
void checkScheduleFits(const driver::CompileOptions &options, const SpecSettings &spec,
                       const std::vector<graph::Kernel> &kernels);

} // namespace moa::cli
