#include "compiler/check/notation.h"
#include "compiler/support/error.h"
#include "runtime/format.h"
#include "runtime/io/npy.h"
#include "runtime/io/output.h"
#include "tools/moac/data_options.h"
#include "tools/moac/report.h"
#include "tools/moac/settings.h"
#include "tools/moac/terminal.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <map>
#include <memory>

namespace moa::cli {
namespace {

struct RunSettings {
  SpecSettings spec;
  SizeSettings sizes;
  TargetSettings target;
  InputSettings inputs;
  std::vector<std::string> outputs;
  bool json = false;
};

/// The path for each parameter that is to be saved, by its position.
using OutputPaths = std::map<std::size_t, std::string>;

std::size_t outputPosition(const Signature &signature, const std::string &name) {
  const auto parameter = std::ranges::find(signature.parameters, name, &Parameter::name);
  if (parameter == signature.parameters.end() || parameter->role == Role::Input) {
    throw UserError(
        Diagnostic{.message = fmt::format("kernel '{}' has no result or inout array called '{}'", signature.name, name),
                   .notes = {{.message = signatureText(signature)}}});
  }
  return parameter - signature.parameters.begin();
}

OutputPaths outputPathsOf(const Signature &signature, const std::vector<std::string> &items) {
  OutputPaths paths;
  for (const std::string &item : items) {
    const std::size_t equals = item.find_first_of("=/");
    const bool isNamed = equals != std::string::npos && item[equals] == '=';
    if (!isNamed && std::ranges::count(signature.parameters, Role::Result, &Parameter::role) != 1) {
      throw UsageError(fmt::format("-o takes NAME=FILE unless the kernel has exactly one result, not '{}'", item));
    }
    const std::string name = isNamed ? item.substr(0, equals) : signature.parameters.back().name;
    const std::string path = isNamed ? item.substr(equals + 1) : item;
    checkNpyPath(path);
    if (!paths.emplace(outputPosition(signature, name), path).second) {
      throw UsageError(fmt::format("-o gives '{}' twice", name));
    }
  }
  return paths;
}

void printResults(const RunSettings &settings, const Signature &signature, const driver::Arguments &arguments,
                  const std::vector<runtime::Array> &arrays, const OutputPaths &paths) {
  // A kernel without results does its work in place.
  const Role shown = arguments.inputs.size() < arrays.size() ? Role::Result : Role::InOut;
  Json results = Json::object();
  for (std::size_t position = 0; position < arrays.size(); ++position) {
    const Parameter &parameter = signature.parameters[position];
    if (paths.contains(position)) {
      results[parameter.name] = {{"shape", arrays[position].shape()}, {"file", paths.at(position)}};
    } else if (parameter.role == shown && settings.json) {
      results[parameter.name] = arrayJson(arrays[position]);
    } else if (parameter.role == shown) {
      print(
          fmt::format("{} = {}\n", parameter.name, runtime::formatArray(arrays[position], parameter.name.size() + 3)));
    }
  }
  if (settings.json) {
    printJson({{"kernel", signature.name}, {"sizes", sizesJson(signature, arguments.sizes)}, {"results", results}});
  }
}

int runKernel(const RunSettings &settings) {
  const graph::Kernel kernel = settings.spec.checkOne();
  checkScheduleFits(settings.target.compileOptions(), settings.spec, {kernel});
  settings.sizes.checkNames({kernel});
  const OutputPaths paths = outputPathsOf(kernel.declared, settings.outputs);
  const driver::Arguments arguments = driver::bindArguments(kernel.declared, settings.inputs.readFor(kernel.declared),
                                                            settings.sizes.valuesFor(kernel.signature));
  const std::vector<runtime::Array> arrays = settings.target.call(kernel, arguments);
  std::vector<runtime::OutputFile> files;
  for (const auto &[position, path] : paths) {
    const Parameter &parameter = kernel.declared.parameters[position];
    files.push_back({.path = path,
                     .content = runtime::writeNpy(arrays[position]),
                     .updatedArray = parameter.role == Role::InOut ? parameter.name : ""});
  }
  runtime::writeFiles(files);
  printResults(settings, kernel.signature, arguments, arrays, paths);
  return exitSuccess;
}

} // namespace

Command runCommand() {
  const auto settings = std::make_shared<RunSettings>();
  const Options own{{"-o,--output", &settings->outputs, "NAME=FILE", "Save a result or an inout array as .npy"},
                    jsonOption(settings->json)};
  return {.name = "run",
          .summary = "Compile a kernel and call it on your data",
          .examples = {"moac run decode.moa -i 'q=<1,0>' -i 'K=[[1,0],[0,1]]' -i 'V=[[2,4],[6,8]]'",
                       "moac run attention.moa -k gqa -i Q=Q.npy -i cache.npz -o out=out.npy",
                       "moac run attention.moa -k step -i token.npz -i cache.npz -D t=5 -o K=K.npy -o V=V.npy"},
          .options = joined({settings->spec.options(), settings->sizes.options(), settings->inputs.options(), own,
                             settings->target.options(/*allowsReference=*/true)}),
          .run = [settings] { return runKernel(*settings); }};
}

} // namespace moa::cli
