#include "compiler/support/error.h"
#include "runtime/io/output.h"
#include "tools/moac/report.h"
#include "tools/moac/settings.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <memory>

namespace moa::cli {
namespace {

using Path = std::filesystem::path;

struct CompileSettings {
  SpecSettings spec;
  TargetSettings target;
  std::string output;
  std::string depfile;
  bool json = false;
};

/// A path as Make, Ninja and CMake read it in a depfile.
std::string escapedForMake(const std::string &path) {
  std::string escaped;
  std::size_t backslashes = 0;
  for (const char c : path) {
    if (c == '\n' || c == '\r') {
      throw UserError("a depfile cannot name a path that has a line break in it");
    }
    if (c == ' ' || c == '\t' || c == '#' || c == ':') {
      escaped.append(backslashes + 1, '\\');
    }
    escaped.append(c == '$' ? 2 : 1, c);
    backslashes = c == '\\' ? backslashes + 1 : 0;
  }
  return escaped;
}

std::string depfileText(const std::string &output, const std::vector<Path> &inputs) {
  std::string text = escapedForMake(output) + ":";
  for (const Path &input : inputs) {
    text += " \\\n  " + escapedForMake(std::filesystem::weakly_canonical(input));
  }
  return text + "\n";
}

/// Without --target, the output's extension chooses.
driver::CompileOptions optionsForOutput(const CompileSettings &settings) {
  const Path output = settings.output;
  TargetSettings target = settings.target;
  const auto fitting = std::ranges::find(driver::targets(), output.extension().string(), &driver::Target::extension);
  if (target.name.empty() && fitting != driver::targets().end()) {
    target.name = fitting->name;
  }
  driver::CompileOptions options = target.compileOptions(settings.spec.path);
  if (output.extension() != options.target->extension) {
    throw UsageError(fmt::format("-o must name a {} file for target {}, not '{}'", options.target->extension,
                                 options.target->name, settings.output));
  }
  options.headerName = output.filename().replace_extension(".h");
  return options;
}

void refuseToOverwrite(const std::vector<Path> &inputs, const std::vector<runtime::OutputFile> &outputs) {
  for (const runtime::OutputFile &output : outputs) {
    for (const Path &input : inputs) {
      if (std::error_code absent; std::filesystem::equivalent(input, output.path, absent)) {
        throw UserError(fmt::format("writing '{}' would destroy an input; choose another name", output.path));
      }
    }
  }
}

int runCompile(const CompileSettings &settings) {
  const driver::CompileOptions options = optionsForOutput(settings);
  const CheckResult checked = settings.spec.check();
  const codegen::GeneratedFiles generated = driver::compile(checked.kernels, options);

  std::vector<Path> inputs = checked.filesRead;
  if (!onf::namedMachine(settings.target.machine)) {
    inputs.emplace_back(settings.target.machine);
  }
  std::vector<runtime::OutputFile> files{{settings.output, generated.source},
                                         {Path(settings.output).replace_extension(".h"), generated.header},
                                         {Path(settings.output).replace_extension(".json"), generated.manifest}};
  if (!settings.depfile.empty()) {
    files.push_back({settings.depfile, depfileText(settings.output, inputs)});
  }
  refuseToOverwrite(inputs, files);
  runtime::writeFiles(files);
  if (settings.json) {
    printJson({{"target", options.target->name},
               {"source", files[0].path},
               {"header", files[1].path},
               {"manifest", files[2].path},
               {"inputs", std::vector<std::string>(inputs.begin(), inputs.end())}});
  }
  return exitSuccess;
}

} // namespace

Command compileCommand() {
  const auto settings = std::make_shared<CompileSettings>();
  const Options own{{.names = "-o,--output",
                     .value = &settings->output,
                     .valueName = "FILE",
                     .help = "The source file. The header and the manifest go beside it",
                     .isRequired = true},
                    {"--depfile", &settings->depfile, "FILE", "Also list the files that were read, as a Make rule"},
                    jsonOption(settings->json)};
  return {.name = "compile",
          .summary = "Write a spec's kernels as a source file, a header and a manifest",
          .examples = {"moac compile attention.moa -o build/attention.c",
                       "moac compile attention.moa -k gqa -D dk=128 -D dv=128 --machine avx512 -o gqa.c"},
          .options = joined({settings->spec.options(), settings->target.options(), own}),
          .run = [settings] { return runCompile(*settings); }};
}

} // namespace moa::cli
