#include "compiler/check/notation.h"
#include "tools/moac/report.h"
#include "tools/moac/settings.h"
#include "tools/moac/terminal.h"

#include <nlohmann/json.hpp>

#include <memory>

namespace moa::cli {
namespace {

struct CheckSettings {
  SpecSettings spec;
  TargetSettings target;
  bool json = false;
};

Json extentsJson(const std::vector<Expr> &shape) {
  Json extents = Json::array();
  for (const Expr extent : shape) {
    extents.push_back(toString(extent));
  }
  return extents;
}

Json signatureJson(const Signature &signature) {
  Json kernel{{"name", signature.name},
              {"signature", signatureText(signature)},
              {"parameters", Json::array()},
              {"sizes", Json::array()},
              {"conditions", Json::array()}};

  for (const Parameter &parameter : signature.parameters) {
    const char *role = parameter.role == Role::Input ? "input" : parameter.role == Role::InOut ? "inout" : "result";
    kernel["parameters"].push_back({{"name", parameter.name},
                                    {"role", role},
                                    {"type", typeName(parameter.type)},
                                    {"shape", extentsJson(parameter.shape)},
                                    {"storage", extentsJson(parameter.storage)}});
  }
  for (const Size &size : signature.sizes) {
    kernel["sizes"].push_back(size.variable.name());
  }
  for (const Precondition &precondition : signature.preconditions) {
    kernel["conditions"].push_back(precondition.text);
  }
  return kernel;
}

int runCheck(const CheckSettings &settings) {
  const CheckResult result = checkFile(settings.spec.path, settings.spec.checkOptions());
  printDiagnostics(result.diagnostics);
  Json kernels = Json::array();
  for (const graph::Kernel &kernel : result.kernels) {
    if (settings.json) {
      kernels.push_back(signatureJson(kernel.signature));
    } else {
      print(signatureText(kernel.signature) + "\n");
    }
  }
  if (settings.json) {
    printJson({{"ok", result.ok()}, {"kernels", kernels}, {"diagnostics", Json(toJson(result.diagnostics))}});
  }
  return result.ok() ? exitSuccess : exitFault;
}

} // namespace

Command checkCommand() {
  const auto settings = std::make_shared<CheckSettings>();
  return {.name = "check",
          .summary = "Check a spec and print each kernel's signature",
          .examples = {"moac check attention.moa", "moac check attention.moa -k gqa -D hq=32 -D hkv=8 --json"},
          .options = joined({settings->spec.options(), settings->target.options(), {jsonOption(settings->json)}}),
          .run = [settings] { return runCheck(*settings); }};
}

} // namespace moa::cli
