#include "compiler/driver/pipeline.h"

#include "compiler/codegen/gpu/fortran.h"
#include "compiler/codegen/gpu/openacc.h"
#include "compiler/dnf/reduce.h"
#include "compiler/driver/process.h"
#include "compiler/lower/cpu/lower.h"
#include "compiler/lower/gpu/lower.h"
#include "compiler/lower/gpu/shared_memory.h"
#include "compiler/lower/plain.h"
#include "compiler/lower/share_buffers.h"
#include "compiler/onf/verify.h"
#include "compiler/support/error.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>

namespace moa::driver {
namespace {

Plan planOf(const graph::Kernel &kernel) { return makePlan(dnf::psiReduce(kernel)); }

onf::Kernel verified(onf::Kernel kernel) {
  if (std::getenv("MOAC_VERIFY_PASSES") != nullptr) {
    onf::verify(kernel);
  }
  return kernel;
}

/// The passes that follow every target's lowering.
onf::Kernel finished(onf::Kernel kernel) { return verified(onf::shareBuffers(verified(std::move(kernel)))); }

onf::DeviceFile lowerForDevice(const std::vector<Plan> &plans, CompileOptions options) {
  return onf::fitSharedMemory(options.machine, [&](const Machine &machine) {
    options.machine = machine;
    std::vector<onf::Kernel> kernels;
    kernels.reserve(plans.size());
    for (const Plan &plan : plans) {
      kernels.push_back(options.target->lower(plan, options));
    }
    return kernels;
  });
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
      {.name = "cpu",
       .lower = [](const Plan &plan,
                   const CompileOptions &options) { return finished(onf::lowerTuned(plan, options.machine)); },
       .print = codegen::generateC,
       .flags = {"-fopenmp"}},
      {.name = "c",
       .lower = [](const Plan &plan, const CompileOptions &) { return finished(onf::lowerPlain(plan)); },
       .print = codegen::generateC,
       .flags = {"-ffp-contract=off"},
       .isExact = true},
      {.name = "openacc",
       .lower =
           [](const Plan &plan, const CompileOptions &options) {
             return finished(onf::lowerGpu(plan, options.machine, {.strict = options.strict}));
           },
       .print = codegen::generateOpenAcc,
       .flags = {"-fopenacc", "-foffload=disable", "-ffp-contract=off"},
       .isForGpu = true},
      {.name = "fortran",
       .lower =
           [](const Plan &plan, const CompileOptions &options) {
             return finished(onf::lowerGpu(plan, options.machine, {.strict = options.strict, .keepsAxes = true}));
           },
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
