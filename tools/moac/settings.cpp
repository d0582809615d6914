#include "tools/moac/settings.h"

#include "compiler/driver/arguments.h"
#include "compiler/driver/reference.h"
#include "compiler/schedule/refusal.h"
#include "compiler/schedule/text.h"
#include "compiler/support/error.h"
#include "runtime/io/output.h"
#include "tools/moac/terminal.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

namespace moa::cli {

std::filesystem::path programFolder() {
  std::error_code unknown;
  return std::filesystem::read_symlink("/proc/self/exe", unknown).parent_path();
}

driver::SizeValues parseSizes(const std::vector<std::string> &items, const std::string &option) {
  driver::SizeValues sizes;
  for (const std::string &item : items) {
    const std::size_t equals = item.find('=');
    const char *last = item.data() + item.size();
    std::int64_t value = -1;
    if (equals == 0 || equals == std::string::npos ||
        std::from_chars(item.data() + equals + 1, last, value).ptr != last || value < 0) {
      throw UsageError(fmt::format(
          "{} takes NAME=VALUE with a whole number from 0 to 2^63 - 1, such as n=4096, not '{}'", option, item));
    }
    if (const auto entry = sizes.emplace(item.substr(0, equals), value).first; entry->second != value) {
      throw UsageError(fmt::format("{} gives '{}' two values: {} and {}", option, entry->first, entry->second, value));
    }
  }
  return sizes;
}

CheckResult reported(CheckResult result) {
  printDiagnostics(result.diagnostics);
  if (!result.ok()) {
    throw ReportedError();
  }
  std::ranges::for_each(result.filesRead, runtime::protectInput);
  return result;
}

Option threadsOption(std::int64_t &threads) {
  return {"--threads", &threads, "N",
          "Threads to use (default: $OMP_NUM_THREADS, then every processor within the CPU quota)"};
}

void checkThreads(std::int64_t threads) {
  constexpr std::int64_t mostThreads = 4096;
  if (threads > mostThreads) {
    throw UsageError(fmt::format("--threads is at most {}", mostThreads));
  }
}

Options SpecSettings::options() {
  return joined({{{.names = "SPEC", .value = &path, .valueName = "FILE", .help = "The .moa file", .isRequired = true},
                  {"-k,--kernel", &kernels, "NAME", "Work on this kernel only"}},
                 checkerOptions()});
}

Options SpecSettings::checkerOptions() {
  return {{"-D,--define", &defines, "NAME=VALUE", "Fix a size at compile time"},
          {"-I,--include", &includeFolders, "DIR", "Look here for the files that 'use' names"}};
}

CheckOptions SpecSettings::checkOptions() const {
  CheckOptions options{{includeFolders.begin(), includeFolders.end()}, parseSizes(defines, "-D"), kernels};
  options.includeFolders.push_back(programFolder().parent_path() / "share/moac/specs");
  return options;
}

CheckResult SpecSettings::check() const {
  CheckResult result = reported(checkFile(path, checkOptions()));
  if (result.kernels.empty()) {
    throw UserError(fmt::format("'{}' has no kernel; a def is compiled only where a kernel calls it", path));
  }
  return result;
}

graph::Kernel SpecSettings::checkOne() const {
  CheckResult result = check();
  if (result.kernels.size() > 1) {
    std::string names;
    for (const graph::Kernel &kernel : result.kernels) {
      names += (names.empty() ? "" : ", ") + kernel.signature.name;
    }
    throw UsageError(fmt::format("this command works on one kernel of '{}'; pick it with -k: {}", path, names));
  }
  return std::move(result.kernels.front());
}

graph::Kernel SpecSettings::checkAgain(const std::string &kernel, driver::SizeValues sizes) const {
  CheckOptions options = checkOptions();
  options.kernels = {kernel};
  options.fixedSizes = std::move(sizes);
  CheckResult result = checkFile(path, options);
  return result.ok() ? std::move(result.kernels.front()) : reported(std::move(result)).kernels.front();
}

Options SizeSettings::options() {
  return {{"-s,--size", &items, "NAME=VALUE", "Give a size at run time, without fixing it in the code"}};
}

driver::SizeValues SizeSettings::valuesFor(const Signature &signature) const {
  const driver::SizeValues given = parseSizes(items, "--size");
  driver::SizeValues values;
  for (const Size &size : signature.sizes) {
    const std::string &name = size.variable.name();
    if (size.fixed && given.contains(name) && given.at(name) != *size.fixed) {
      throw UsageError(fmt::format("-D and --size give '{}' different values", name));
    }
    if (size.fixed || given.contains(name)) {
      values[name] = size.fixed ? *size.fixed : given.at(name);
    }
  }
  return values;
}

void SizeSettings::checkNames(const std::vector<graph::Kernel> &kernels) const {
  driver::SizeValues unknown = parseSizes(items, "--size");
  for (const graph::Kernel &kernel : kernels) {
    for (const Size &size : kernel.signature.sizes) {
      unknown.erase(size.variable.name());
    }
  }
  driver::checkSizeNames(kernels.front().declared, unknown);
}

Options TargetSettings::options(bool allowsReference) {
  std::vector<std::string> names;
  for (const driver::Target &target : driver::targets()) {
    names.emplace_back(target.name);
  }
  if (allowsReference) {
    names.emplace_back("ref");
  }
  return {{"--target", &name, "NAME", "The kind of code (default: " + names.front() + ")", names},
          {"--machine", &machine, "NAME|FILE", "The machine shape: host (default), sse2, avx2, avx512, neon or a file"},
          {"--schedule", &scheduleFile, "FILE", "Lift the kernels as this file says; see dump --stage schedule"},
          {"--strict", &strict, "", "For openacc and fortran: keep the spec's order of operations"},
          {"--lanes", &laneAxis, "AXIS", "For openacc and fortran: put this index or size on the lanes"},
          {"--cc", &compiler, "COMMAND", "The compiler that builds kernels to run here (default: $CC, then cc)"}};
}

void TargetSettings::protectMachineFile() const {
  if (!namedMachine(machine)) {
    runtime::protectInput(machine);
  }
}

driver::CompileOptions TargetSettings::compileOptions(const std::string &specPath) const {
  driver::CompileOptions options{.machine = findMachine(machine),
                                 .specName = std::filesystem::path(specPath).filename()};
  protectMachineFile();
  if (const driver::Target *target = driver::findTarget(name)) {
    options.target = target;
  }
  if ((strict && !options.target->isExact && !options.target->isForGpu) ||
      (!laneAxis.empty() && !options.target->isForGpu)) {
    throw UsageError(fmt::format("{} needs --target openacc or fortran", laneAxis.empty() ? "--strict" : "--lanes"));
  }
  if (!scheduleFile.empty()) {
    if (options.target->isExact || isReference() || !laneAxis.empty()) {
      throw UsageError(laneAxis.empty() ? "--schedule needs --target cpu, openacc or fortran"
                                        : "give the lanes in the schedule, or by --lanes, but not both");
    }
    runtime::protectInput(scheduleFile);
    options.schedules = parseSchedules(readSource(scheduleFile));
  }
  options.strict = strict;
  options.machine.laneAxis = laneAxis.empty() ? options.machine.laneAxis : laneAxis;
  return options;
}

void checkScheduleFits(const driver::CompileOptions &options, const SpecSettings &spec,
                       const std::vector<graph::Kernel> &kernels) {
  std::vector<std::string> names;
  std::ranges::transform(kernels, std::back_inserter(names),
                         [](const graph::Kernel &kernel) { return kernel.signature.name; });
  const bool isUsed = std::ranges::any_of(options.schedules, [&](const Schedule &schedule) {
    return schedule.isForGpu == options.target->isForGpu && std::ranges::count(names, schedule.kernel) > 0;
  });
  for (const Schedule &schedule : options.schedules) {
    if (spec.kernels.empty() || !isUsed) {
      requireOneOf(schedule.kernel, names, "kernel that is being compiled", schedule.where);
    }
    if (!isUsed) {
      refuseSchedule(schedule.where, fmt::format("this schedule is not for a {}, as target {} needs",
                                                 options.target->isForGpu ? "gpu" : "cpu", options.target->name));
    }
  }
}

driver::Toolchain TargetSettings::toolchain() const {
  driver::Toolchain toolchain = driver::toolchainFor(*compileOptions().target, compiler);
  toolchain.note = printNote;
  return toolchain;
}

std::vector<driver::NativeKernel> TargetSettings::load(const std::vector<graph::Kernel> &kernels) const {
  const Progress progress("compiling");
  return driver::compileAndLoad(kernels, compileOptions(), toolchain());
}

std::vector<runtime::Array> TargetSettings::call(const graph::Kernel &kernel,
                                                 const driver::Arguments &arguments) const {
  protectMachineFile();
  const Environment environment = driver::environmentOf(kernel.signature, arguments);
  if (const auto refusal = driver::refusalOf(kernel.signature, environment)) {
    throw UserError(refusal->reason);
  }
  driver::Outcome outcome = isReference() ? driver::runReference(kernel, arguments)
                                          : driver::runNative(kernel.signature, load({kernel}).front(), arguments);
  if (outcome.status == Status::Ok) {
    return std::move(outcome.arrays);
  }
  // Compiled code only returns a number. On small data the reference can also say where and why.
  if (!isReference() && outcome.status != Status::NoMemory) {
    const driver::Outcome explained = driver::runReference(kernel, arguments, {.maxWork = 4e7});
    outcome.reason = explained.status == outcome.status ? explained.reason : outcome.reason;
  }
  throw UserError(outcome.reason);
}

} // namespace moa::cli
