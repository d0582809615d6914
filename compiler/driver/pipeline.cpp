#include "compiler/driver/pipeline.h"

#include "compiler/dnf/reduce.h"
#include "compiler/driver/process.h"
#include "compiler/lower/cpu/lower.h"
#include "compiler/lower/gpu/lower.h"
#include "compiler/lower/passes.h"
#include "compiler/lower/plain.h"
#include "compiler/plan/inspect.h"
#include "compiler/program/verify.h"
#include "compiler/schedule/choose.h"
#include "compiler/schedule/placement.h"
#include "compiler/schedule/refusal.h"
#include "compiler/symbolic/pool.h"

#include <fmt/core.h>

#include <cstdlib>

namespace moa::driver {
namespace {

/// The tests check the result of every pass.
template <typename Stage> Stage verified(Stage stage) {
  if (std::getenv("MOAC_VERIFY_PASSES") != nullptr) {
    verify(stage);
  }
  return stage;
}

/// The passes that follow every target's lowering.
onf::Kernel finished(onf::Kernel kernel) { return verified(onf::shareBuffers(verified(std::move(kernel)))); }

Schedule scheduleOf(const Program &program, const CompileOptions &options) {
  const Schedule open{program.signature.name, options.target->isForGpu};
  const auto given = std::ranges::find_if(options.schedules, [&](const Schedule &one) {
    return one.kernel == open.kernel && one.isForGpu == open.isForGpu;
  });
  return completeSchedule(program, options.machine, given == options.schedules.end() ? open : *given);
}

onf::Kernel lowerForCpu(const Plan &plan, const CompileOptions &options) {
  const Program program = programOf(plan, options);
  return finished(onf::lowerCpu(plan, program, scheduleOf(program, options), options.machine));
}

template <bool KeepsAxes> onf::Kernel lowerForGpu(const Plan &plan, const CompileOptions &options) {
  const Program program = programOf(plan, options);
  const Schedule schedule = scheduleOf(program, options);
  return finished(onf::lowerGpu(plan, placeStages(program, schedule), schedule.liftings, options.machine, KeepsAxes));
}

/// A file has one number of lanes: that of the user's schedules, or else the most that its shared memory allows.
onf::DeviceFile lowerForDevice(const std::vector<Plan> &plans, CompileOptions options) {
  std::vector<Lifting> given;
  for (const Schedule &schedule : options.schedules) {
    given.insert(given.end(), schedule.liftings.begin(),
                 schedule.isForGpu ? schedule.liftings.end() : schedule.liftings.begin());
  }
  const auto lowerAll = [&](const Machine &machine) {
    options.machine = machine;
    return mapped(plans, [&](const Plan &plan) { return options.target->lower(plan, options); });
  };
  Machine machine = withLanesOf(given, options.machine);
  if (given.empty() && machine.lanes > warpLanes) {
    // The attempts must leave no trace in the code.
    const PoolBranch branch;
    machine = onf::fitSharedMemory(machine, lowerAll).machine;
  }
  return onf::fitSharedMemory(machine, lowerAll, machine.lanes);
}

codegen::GeneratedFiles generate(const std::vector<graph::Kernel> &kernels, const CompileOptions &options,
                                 bool isForHost) {
  const Target &target = *options.target;
  std::vector<Plan> plans;
  codegen::KernelList list{.loopsOf = [&](std::size_t position) { return target.lower(plans[position], options); }};
  for (const graph::Kernel &kernel : kernels) {
    list.signatures.push_back(plans.emplace_back(planOf(kernel)).signature);
  }
  onf::DeviceFile device{.machine = options.machine};
  if (target.isForGpu) {
    device = lowerForDevice(plans, options);
    list.loopsOf = [&](std::size_t position) { return device.kernels[position]; };
  }
  if (device.sharedBytes > onf::sharedMemoryLimit && !isForHost) {
    throw UserError(
        fmt::format("the kernels of '{}' need {} bytes of a GPU's shared memory with {} lanes, and CUDA "
                    "allows {} for one file; compile them apart with -k, or with --strict, which needs none",
                    options.specName, device.sharedBytes, device.machine.lanes, onf::sharedMemoryLimit));
  }
  return target.print(list, {.headerName = options.headerName,
                             .specName = options.specName,
                             .target = std::string(target.name),
                             .machine = device.machine,
                             .strict = options.strict});
}

} // namespace

std::span<const Target> targets() {
  static const std::vector<Target> table{
      {.name = "cpu", .lower = lowerForCpu, .print = codegen::generateC, .flags = {"-fopenmp"}},
      {.name = "c",
       .lower = [](const Plan &plan, const CompileOptions &) { return finished(onf::lowerPlain(plan)); },
       .print = codegen::generateC,
       .flags = {"-ffp-contract=off"},
       .isExact = true},
      {.name = "openacc",
       .lower = lowerForGpu<false>,
       .print = codegen::generateOpenAcc,
       .flags = {"-fopenacc", "-foffload=disable", "-ffp-contract=off"},
       .isForGpu = true},
      {.name = "fortran",
       .lower = lowerForGpu<true>,
       .print = codegen::generateFortran,
       // A vectorised loop would call glibc's less accurate vector functions. Only the last flag stops an OpenACC loop.
       .flags = {"-fopenacc", "-foffload=disable", "-ffp-contract=off", "-fno-tree-vectorize",
                 "-fno-tree-loop-vectorize"},
       .isForGpu = true,
       .extension = ".f90",
       .compilerVariable = "FC",
       .defaultCompiler = "gfortran"},
  };
  return table;
}

const Target *findTarget(std::string_view name) {
  const auto found = std::ranges::find(targets(), name, &Target::name);
  return found == targets().end() ? nullptr : &*found;
}

Plan planOf(const graph::Kernel &kernel) { return verified(makePlan(dnf::psiReduce(kernel))); }

Program programOf(const Plan &plan, const CompileOptions &options) {
  return verified(options.strict ? makeStrictProgram(plan) : makeProgram(plan));
}

std::vector<Schedule> schedulesOf(const std::vector<graph::Kernel> &kernels, const CompileOptions &options,
                                  const AssumedSizes &sizes) {
  const std::vector<Plan> plans = mapped(kernels, planOf);
  CompileOptions fitted = options;
  fitted.machine = options.target->isForGpu ? lowerForDevice(plans, options).machine : options.machine;
  return mapped(plans, [&](const Plan &plan) {
    const Program program = programOf(plan, fitted);
    const Schedule schedule = scheduleOf(program, fitted);
    return sizes.empty() || schedule.isForGpu ? schedule : completeSchedule(program, fitted.machine, schedule, sizes);
  });
}

onf::Kernel lower(const graph::Kernel &kernel, const CompileOptions &options) {
  const Plan plan = planOf(kernel);
  return options.target->isForGpu ? lowerForDevice({plan}, options).kernels.front()
                                  : options.target->lower(plan, options);
}

codegen::GeneratedFiles compile(const std::vector<graph::Kernel> &kernels, const CompileOptions &options) {
  return generate(kernels, options, false);
}

Toolchain toolchainFor(const Target &target, const std::string &compiler) {
  const char *fromEnvironment = std::getenv(target.compilerVariable);
  std::vector<std::string> command =
      splitCommand(compiler.empty() && fromEnvironment != nullptr ? fromEnvironment : compiler);
  if (command.empty()) {
    command.emplace_back(target.defaultCompiler);
  }
  return {.compiler = command, .flags = target.flags};
}

std::vector<NativeKernel> compileAndLoad(const std::vector<graph::Kernel> &kernels, const CompileOptions &options,
                                         const Toolchain &toolchain) {
  std::vector<Signature> signatures;
  signatures.reserve(kernels.size());
  for (const graph::Kernel &kernel : kernels) {
    signatures.push_back(kernel.signature);
  }
  const SourceText source{"kernels" + std::string(options.target->extension), generate(kernels, options, true).source};
  std::vector<NativeKernel> natives = loadKernels(source, signatures, toolchain);
  for (std::size_t position = 0; position < natives.size(); ++position) {
    natives[position].loops = [kernel = kernels[position], options] { return lower(kernel, options); };
  }
  return natives;
}

} // namespace moa::driver
