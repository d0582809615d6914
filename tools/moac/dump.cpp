#include "compiler/syntax/dump.h"

#include "compiler/dnf/print.h"
#include "compiler/dnf/reduce.h"
#include "compiler/onf/dump.h"
#include "tools/moac/report.h"
#include "tools/moac/settings.h"
#include "tools/moac/terminal.h"

#include <nlohmann/json.hpp>

#include <memory>

namespace moa::cli {
namespace {

struct DumpSettings {
  SpecSettings spec;
  TargetSettings target;
  std::string stage = "dnf";
  bool json = false;
  bool latex = false;
  bool unicode = false;
  bool steps = false;
};

void dumpAst(const DumpSettings &settings) {
  CheckResult parsed;
  const std::string text =
      syntax::dumpAst(readSource(settings.spec.path),
                      settings.json ? syntax::DumpFormat::Json : syntax::DumpFormat::Text, parsed.diagnostics);
  reported(std::move(parsed));
  print(text);
}

void dumpDnf(const DumpSettings &settings) {
  const CheckResult checked = settings.spec.check();
  std::vector<dnf::Derivation> derivations;
  for (const graph::Kernel &kernel : checked.kernels) {
    derivations.push_back(settings.steps ? dnf::derive(kernel) : dnf::Derivation{.kernel = dnf::psiReduce(kernel)});
    derivations.back().declared = kernel.declared;
  }
  using enum dnf::Notation;
  print(dnf::print(derivations, settings.json ? Json : settings.latex ? Latex : settings.unicode ? Unicode : Plain));
}

void dumpOnf(const DumpSettings &settings) {
  using enum onf::DumpStyle;
  const driver::CompileOptions options = settings.target.compileOptions(settings.spec.path);
  const CheckResult checked = settings.spec.check();
  std::vector<onf::Kernel> kernels;
  kernels.reserve(checked.kernels.size());
  for (const graph::Kernel &kernel : checked.kernels) {
    kernels.push_back(driver::lower(kernel, options));
  }
  if (!settings.json) {
    print(onf::dumpText(kernels, settings.latex ? Latex : settings.unicode ? Unicode : Ascii));
    return;
  }
  Json reports = Json::array();
  for (const onf::Kernel &kernel : kernels) {
    reports.push_back(onf::dumpJson(kernel));
  }
  printJson({{"stage", "onf"}, {"target", options.target->name}, {"kernels", reports}});
}

int runDump(const DumpSettings &settings) {
  if ((settings.json && (settings.latex || settings.unicode)) || (settings.latex && settings.unicode)) {
    throw UsageError("pick one of --json, --latex and --unicode");
  }
  if (settings.steps && settings.stage != "dnf") {
    throw UsageError("--steps shows the psi rules, so it needs --stage dnf");
  }
  if (settings.stage == "ast" && settings.latex) {
    throw UsageError("--latex needs --stage dnf or --stage onf");
  }
  (settings.stage == "ast" ? dumpAst : settings.stage == "dnf" ? dumpDnf : dumpOnf)(settings);
  return exitSuccess;
}

} // namespace

Command dumpCommand() {
  const auto settings = std::make_shared<DumpSettings>();
  const Options own{{"--stage", &settings->stage, "STAGE", "The stage to print (default: dnf)", {"ast", "dnf", "onf"}},
                    {"--steps", &settings->steps, "", "Show each psi rule as it fires"},
                    {"--unicode", &settings->unicode, "", "Use the papers' symbols"},
                    {"--latex", &settings->latex, "", "Print a LaTeX document"},
                    jsonOption(settings->json)};
  return {.name = "dump",
          .summary = "Print a stage of the derivation",
          .examples = {"moac dump attention.moa -k decode --stage dnf --steps --unicode",
                       "moac dump attention.moa -k gqa --stage onf -D dk=128"},
          .options = joined({settings->spec.options(), settings->target.options(), own}),
          .run = [settings] { return runDump(*settings); }};
}

} // namespace moa::cli
