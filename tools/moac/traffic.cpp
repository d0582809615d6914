#include "compiler/analysis/traffic.h"

#include "compiler/codegen/gpu/device.h"
#include "compiler/onf/workspace.h"
#include "compiler/support/error.h"
#include "tools/moac/data_options.h"
#include "tools/moac/report.h"
#include "tools/moac/settings.h"
#include "tools/moac/terminal.h"
#include "tools/moac/traffic_report.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <memory>

namespace moa::cli {
namespace {

struct TrafficSettings {
  SpecSettings spec;
  SizeSettings sizes;
  TargetSettings target;
  InputSettings inputs;
  std::int64_t cacheBytes = 0;
  bool json = false;
};

std::vector<std::int64_t> integersFor(const Parameter &parameter, const runtime::Array &array) {
  const runtime::Shape shape = driver::extentsOf(parameter.storage, {});
  if (array.shape() != shape || isFloat(driver::languageTypeOf(array.type()))) {
    throw UserError(fmt::format("'{}' must be given as integers of shape {} at these sizes; found {} of shape {}",
                                parameter.name, runtime::toString(shape),
                                typeName(driver::languageTypeOf(array.type())), runtime::toString(array.shape())));
  }
  return runtime::integersOf(array);
}

analysis::IntegerData integerDataFor(const Signature &signature, const InputSettings &inputs) {
  analysis::IntegerData data;
  Environment scalars;
  for (const auto &[name, array] : inputs.readFor(signature)) {
    const auto parameter = std::ranges::find(signature.parameters, name, &Parameter::name);
    if (parameter == signature.parameters.end() || parameter->role == Role::Result) {
      throw UserError(fmt::format("kernel '{}' has no parameter '{}'", signature.name, name));
    }
    if (!isInteger(parameter->type)) {
      continue;
    }
    data[name] = integersFor(*parameter, array);
    if (driver::isScalarInput(*parameter)) {
      scalars.variables[driver::variableOf(*parameter)] = {.integer = data[name].front()};
    }
  }
  const auto isGiven = [&](Expr variable) { return scalars.variables.contains(variable); };
  for (const Precondition &condition : signature.preconditions) {
    if (std::ranges::all_of(condition.holds.freeVariables(), isGiven) &&
        evaluate(condition.holds, scalars).integer == 0) {
      throw UserError(
          fmt::format("kernel '{}' needs {}, which these inputs do not meet", signature.name, condition.text));
    }
  }
  return data;
}

TrafficReport analyse(const TrafficSettings &settings, const graph::Kernel &kernel) {
  const driver::CompileOptions options = settings.target.compileOptions(settings.spec.path);
  const Plan plan = driver::planOf(kernel);
  // The GPU targets have one schedule, and only C's has flat offsets.
  const driver::Target *target = options.target->isForGpu ? driver::findTarget("openacc") : options.target;
  const onf::Kernel loops = target->lower(plan, options);
  TrafficReport report{.signature = kernel.signature,
                       .target = std::string(options.target->name),
                       .sizes = settings.sizes.valuesFor(kernel.signature),
                       .cacheBytes = settings.cacheBytes > 0 ? settings.cacheBytes : options.machine.level2Bytes,
                       .workspace =
                           onf::workspaceBytes(target->isForGpu ? codegen::deviceWorkspaceOf(loops, options.machine)
                                                                : onf::layOutWorkspace(loops, options.machine))};
  if (!report.hasAllSizes()) {
    report.traffic = analysis::trafficOf(plan);
    report.eager = analysis::eagerArraysOf(kernel);
    report.temporaries = plan.temporaries;
    return report;
  }
  const graph::Kernel general = settings.spec.checkAgain(kernel.signature.name, {});
  const Plan generalPlan = driver::planOf(general);
  const Plan sized = driver::planOf(settings.spec.checkAgain(kernel.signature.name, report.sizes));
  report.traffic = analysis::trafficOf(generalPlan, {.plan = sized,
                                                     .loops = loops,
                                                     .cacheBytes = report.cacheBytes,
                                                     .data = integerDataFor(sized.signature, settings.inputs)});
  report.eager = analysis::eagerArraysOf(general);
  report.temporaries = generalPlan.temporaries;
  return report;
}

int runTraffic(const TrafficSettings &settings) {
  const std::vector<graph::Kernel> kernels =
      settings.json ? std::vector{settings.spec.checkOne()} : settings.spec.check().kernels;
  checkScheduleFits(settings.target.compileOptions(), settings.spec, kernels);
  settings.sizes.checkNames(kernels);
  for (const graph::Kernel &kernel : kernels) {
    const TrafficReport report = analyse(settings, kernel);
    if (settings.json) {
      printJson(trafficJson(report));
    } else {
      print((&kernel == &kernels.front() ? "" : "\n") + trafficText(report));
    }
  }
  return exitSuccess;
}

} // namespace

Command trafficCommand() {
  const auto settings = std::make_shared<TrafficSettings>();
  const Options own{{"--cache", &settings->cacheBytes, "BYTES", "The cache's size (default: the machine's level 2)"},
                    jsonOption(settings->json)};
  return {.name = "traffic",
          .summary = "Count the bytes that a kernel must move, and those that its loops move",
          .examples = {"moac traffic attention.moa -k decode -D n=4096 -D dk=64 -D dv=64",
                       "moac traffic linear_algebra.moa -k matmul"},
          .options = joined({settings->spec.options(), settings->sizes.options(), settings->target.options(),
                             settings->inputs.options(), own}),
          .run = [settings] { return runTraffic(*settings); }};
}

} // namespace moa::cli
