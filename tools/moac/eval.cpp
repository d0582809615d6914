#include "runtime/format.h"
#include "runtime/io/npy.h"
#include "runtime/io/output.h"
#include "tools/moac/data_options.h"
#include "tools/moac/report.h"
#include "tools/moac/settings.h"
#include "tools/moac/terminal.h"

#include <nlohmann/json.hpp>

#include <cctype>
#include <memory>

namespace moa::cli {
namespace {

struct EvalSettings {
  std::string expression;
  SpecSettings spec;
  TargetSettings target;
  InputSettings inputs;
  std::string output;
  bool json = false;
};

bool mentions(const std::string &text, const std::string &name) {
  const auto isLetterAt = [&](std::size_t at) {
    return at < text.size() && (std::isalnum(static_cast<unsigned char>(text[at])) != 0 || text[at] == '_');
  };
  for (std::size_t at = text.find(name); !name.empty() && at != std::string::npos; at = text.find(name, at + 1)) {
    if ((at == 0 || !isLetterAt(at - 1)) && !isLetterAt(at + name.size())) {
      return true;
    }
  }
  return false;
}

ExpressionInput describeInput(const std::string &name, const runtime::Array &array) {
  constexpr std::int64_t longestShape = 32;
  ExpressionInput input{name, driver::languageTypeOf(array.type()), array.shape()};
  if (isInteger(input.type) && array.rank() <= 1 && array.count() <= longestShape) {
    input.integers = runtime::integersOf(array);
  }
  return input;
}

int runEval(const EvalSettings &settings) {
  if (!settings.output.empty()) {
    checkNpyPath(settings.output);
  }
  const driver::NamedArrays arrays =
      settings.inputs.read([&](const std::string &name) { return mentions(settings.expression, name); });
  std::vector<ExpressionInput> inputs;
  for (const auto &[name, array] : arrays) {
    inputs.push_back(describeInput(name, array));
  }
  const CheckResult checked = reported(checkExpression(settings.expression, inputs, settings.spec.checkOptions()));
  const graph::Kernel &kernel = checked.kernels.front();
  const runtime::Array value = settings.target.call(kernel, driver::bindArguments(kernel.signature, arrays, {})).back();
  if (!settings.output.empty()) {
    runtime::writeFiles({{settings.output, runtime::writeNpy(value)}});
  }
  if (settings.json) {
    print(arrayJson(value).dump() + "\n");
  } else if (settings.output.empty()) {
    print(runtime::formatArray(value) + "\n");
  }
  return exitSuccess;
}

} // namespace

Command evalCommand() {
  const auto settings = std::make_shared<EvalSettings>();
  const Options own{{.names = "EXPR",
                     .value = &settings->expression,
                     .valueName = "TEXT",
                     .help = "An expression. Lines with 'use', 'def' or 'name = value' may come before it",
                     .isRequired = true},
                    {"-o,--output", &settings->output, "FILE", "Save the value as .npy"},
                    jsonOption(settings->json)};
  return {.name = "eval",
          .summary = "Evaluate one expression",
          .examples = {"moac eval '+red <2,3> reshape iota 6'", "moac eval 'A +.* tran A' -i A=A.npy --json"},
          .options = joined({own, settings->inputs.options(), settings->spec.checkerOptions(),
                             settings->target.options(/*allowsReference=*/true)}),
          .run = [settings] { return runEval(*settings); }};
}

} // namespace moa::cli
