#include "compiler/driver/pipeline.h"

#include "compiler/codegen/gpu/fortran.h"
#include "compiler/codegen/gpu/openacc.h"
#include "compiler/dnf/reduce.h"
#include "compiler/driver/process.h"
#include "compiler/onf/gpu/lower.h"
#include "compiler/onf/plain.h"
#include "compiler/onf/tuned/lower.h"

#include <algorithm>
#include <cstdlib>

namespace moa::driver {
namespace {

onf::Plan planOf(const graph::Kernel &kernel) { return onf::makePlan(dnf::psiReduce(kernel)); }

} // namespace

std::span<const Target> targets() {
  static const std::vector<Target> table{
      {.name = "cpu",
       .lower = [](const onf::Plan &plan,
                   const CompileOptions &options) { return onf::lowerTuned(plan, options.machine); },
       .print = codegen::generateC,
       .flags = {"-fopenmp"}},
      {.name = "c",
       .lower = [](const onf::Plan &plan, const CompileOptions &) { return onf::lowerPlain(plan); },
       .print = codegen::generateC,
       .flags = {"-ffp-contract=off"},
       .isExact = true},
      {.name = "openacc",
       .lower =
           [](const onf::Plan &plan, const CompileOptions &options) {
             return onf::lowerGpu(plan, options.machine, {.strict = options.strict});
           },
       .print = codegen::generateOpenAcc,
       .flags = {"-fopenacc", "-foffload=disable", "-ffp-contract=off"},
       .isForGpu = true},
      {.name = "fortran",
       .lower =
           [](const onf::Plan &plan, const CompileOptions &options) {
             return onf::lowerGpu(plan, options.machine, {.strict = options.strict, .keepsAxes = true});
           },
       .print = codegen::generateFortran,
       // A vectorised loop would call glibc's less accurate vector functions. Only the last flag stops an OpenACC loop.
       .flags = {"-fopenacc", "-foffload=disable", "-ffp-contract=off", "-fno-tree-vectorize", "-fno-tree-loop-vectorize"},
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
  return options.target->lower(planOf(kernel), options);
}

codegen::GeneratedFiles compile(const std::vector<graph::Kernel> &kernels, const CompileOptions &options) {
  std::vector<onf::Plan> plans;
  codegen::KernelList list{
      .loopsOf = [&](std::size_t position) { return options.target->lower(plans[position], options); }};
  for (const graph::Kernel &kernel : kernels) {
    list.signatures.push_back(plans.emplace_back(planOf(kernel)).signature);
  }
  return options.target->print(list, {.headerName = options.headerName,
                                      .specName = options.specName,
                                      .target = std::string(options.target->name),
                                      .machine = options.machine,
                                      .strict = options.strict});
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
  const SourceText source{"kernels" + std::string(options.target->extension), compile(kernels, options).source};
  return loadKernels(source, signatures, toolchain);
}

} // namespace moa::driver
