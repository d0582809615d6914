#include "compiler/syntax/dump.h"

#include "compiler/dnf/derivation.h"
#include "compiler/dnf/reduce.h"
#include "compiler/onf/dump.h"
#include "compiler/plan/inspect.h"
#include "compiler/program/verify.h"
#include "compiler/schedule/text.h"
#include "tools/moac/report.h"
#include "tools/moac/settings.h"
#include "tools/moac/terminal.h"

#include <nlohmann/json.hpp>

#include <memory>

namespace moa::cli {
namespace {

struct DumpSettings {
  SpecSettings spec;
  SizeSettings sizes;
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

/// The two stages that have one notation.
void dumpPlanOrProgram(const DumpSettings &settings) {
  const driver::CompileOptions options = settings.target.compileOptions(settings.spec.path);
  Json reports = Json::array();
  const CheckResult checked = settings.spec.check();
  for (const graph::Kernel &kernel : checked.kernels) {
    const Plan plan = driver::planOf(kernel);
    const std::string text = settings.stage == "plan" ? dumpText(plan) : dumpText(driver::programOf(plan, options));
    print(settings.json ? "" : (reports.empty() ? "" : "\n") + text);
    reports.push_back({{"name", kernel.signature.name}, {"text", text}});
  }
  if (settings.json) {
    printJson({{"stage", settings.stage}, {"kernels", reports}});
  }
}

void dumpSchedule(const DumpSettings &settings) {
  const driver::CompileOptions options = settings.target.compileOptions(settings.spec.path);
  if (options.target->isExact || settings.target.isReference()) {
    throw UsageError("target c keeps the spec's order and has no schedule; use --target cpu, openacc or fortran");
  }
  const CheckResult checked = settings.spec.check();
  checkScheduleFits(options, settings.spec, checked.kernels);
  settings.sizes.checkNames(checked.kernels);
  const std::vector<Schedule> schedules =
      driver::schedulesOf(checked.kernels, options, parseSizes(settings.sizes.items, "--size"));
  if (!settings.json) {
    print(scheduleText(schedules));
    return;
  }
  Json reports = Json::array();
  for (const Schedule &schedule : schedules) {
    reports.push_back({{"name", schedule.kernel},
                       {"text", scheduleText({schedule})},
                       {"predicted_cycles", schedule.isForGpu ? Json() : Json(schedule.cycles)}});
  }
  printJson({{"stage", "schedule"}, {"target", options.target->name}, {"kernels", reports}});
}

void dumpOnf(const DumpSettings &settings) {
  using enum onf::DumpStyle;
  const driver::CompileOptions options = settings.target.compileOptions(settings.spec.path);
  const CheckResult checked = settings.spec.check();
  checkScheduleFits(options, settings.spec, checked.kernels);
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
  if (settings.latex && settings.stage != "dnf" && settings.stage != "onf") {
    throw UsageError("--latex needs --stage dnf or --stage onf");
  }
  if (!settings.sizes.items.empty() && settings.stage != "schedule") {
    throw UsageError("--size is for the predictions of --stage schedule; -D fixes a size in any stage");
  }
  const std::map<std::string, void (*)(const DumpSettings &)> dumps = {
      {"ast", dumpAst},           {"dnf", dumpDnf}, {"plan", dumpPlanOrProgram}, {"program", dumpPlanOrProgram},
      {"schedule", dumpSchedule}, {"onf", dumpOnf}};
  dumps.at(settings.stage)(settings);
  return exitSuccess;
}

} // namespace

Command dumpCommand() {
  const auto settings = std::make_shared<DumpSettings>();
  const Options own{{"--stage",
                     &settings->stage,
                     "STAGE",
                     "The stage to print (default: dnf)",
                     {"ast", "dnf", "plan", "program", "schedule", "onf"}},
                    {"--steps", &settings->steps, "", "Show each psi rule as it fires"},
                    {"--unicode", &settings->unicode, "", "Use the papers' symbols"},
                    {"--latex", &settings->latex, "", "Print a LaTeX document"},
                    jsonOption(settings->json)};
  return {.name = "dump",
          .summary = "Print a stage of the derivation",
          .examples = {"moac dump attention.moa -k decode --stage dnf --steps --unicode",
                       "moac dump attention.moa -k gqa --stage onf -D dk=128"},
          .options = joined({settings->spec.options(), settings->sizes.options(), settings->target.options(), own}),
          .run = [settings] { return runDump(*settings); }};
}

} // namespace moa::cli
