#include "compiler/driver/verify/verify.h"

#include "runtime/error.h"
#include "runtime/io/npy.h"
#include "runtime/io/output.h"
#include "tools/moac/audit.h"
#include "tools/moac/data_options.h"
#include "tools/moac/report.h"
#include "tools/moac/settings.h"
#include "tools/moac/terminal.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <fstream>
#include <iomanip>
#include <memory>

namespace moa::cli {
namespace {

struct VerifySettings {
  SpecSettings spec;
  SizeSettings sizes;
  TargetSettings target;
  InputSettings inputs;
  AgainstSettings against;
  std::uint64_t seed = 1;
  std::int64_t cases = static_cast<std::int64_t>(driver::VerifyOptions().cases);
  double work = driver::VerifyOptions().work;
  std::string saveFolder;
  bool json = false;
};

/// The code under test, and what may be asked of it.
struct Candidates {
  std::vector<driver::NativeKernel> kernels;
  std::string label;
  bool isExact = false;
  bool checksErrors = true;
};

Candidates loadCandidates(const VerifySettings &settings, const std::vector<graph::Kernel> &kernels) {
  if (!settings.against.path.empty()) {
    return {.kernels = {settings.against.load(kernels.front().signature, settings.spec.includeFolders,
                                              settings.target.compiler)},
            .label = settings.against.path,
            .checksErrors = false};
  }
  const driver::Target &target = *settings.target.compileOptions().target;
  return {settings.target.load(kernels), std::string(target.name), target.isExact || settings.target.strict};
}

driver::VerifyReport verifyKernel(const VerifySettings &settings, const Candidates &candidates,
                                  const graph::Kernel &kernel, const driver::NativeKernel &native) {
  const Progress progress("verifying " + kernel.signature.name);
  const driver::VerifyOptions options{.isExact = candidates.isExact,
                                      .checksErrors = candidates.checksErrors,
                                      .seed = settings.seed,
                                      .cases = static_cast<std::size_t>(settings.cases),
                                      .work = settings.work,
                                      .sizes = settings.sizes.valuesFor(kernel.signature),
                                      .progress = [&](std::size_t done, std::size_t all) { progress.show(done, all); }};
  if (settings.inputs.items.empty()) {
    return driver::verify(kernel, native, options);
  }
  const driver::NamedArrays inputs = settings.inputs.readFor(kernel.declared);
  return driver::verifyOn(kernel, native, driver::bindArguments(kernel.declared, inputs, options.sizes), options);
}

bool isNpyFile(const std::filesystem::path &path) {
  std::string start;
  std::ifstream(path) >> std::setw(8) >> start;
  return runtime::isNpy(start);
}

void saveInputs(const std::filesystem::path &folder, const Signature &signature, const driver::Arguments &arguments) {
  std::vector<runtime::OutputFile> files;
  files.reserve(arguments.inputs.size());
  for (std::size_t position = 0; position < arguments.inputs.size(); ++position) {
    files.push_back({folder / signature.name / (signature.parameters[position].name + ".npy"),
                     runtime::writeNpy(arguments.inputs[position]), isNpyFile});
  }
  try {
    runtime::writeFiles(files);
  } catch (const runtime::DataError &error) {
    // The verdicts are still wanted, and the exit status is already that of a fault.
    printError(error.what());
  }
}

std::string verdictText(const Signature &signature, const driver::VerifyReport &report, bool isExact) {
  if (report.mismatch) {
    const std::string sizes = driver::describeSizes(signature, report.mismatch->arguments.sizes);
    return fmt::format("{}: FAILED{}{}: {}\n", signature.name, sizes.empty() ? "" : " at ", sizes,
                       report.mismatch->message);
  }
  if (!report.passes()) {
    return fmt::format(
        "{}: NOT VERIFIED: the reference accepts none of the inputs that were tried; give some with -i\n",
        signature.name);
  }
  return fmt::format("{}: ok, {} case{}{}, {}\n", signature.name, report.cases, report.cases == 1 ? "" : "s",
                     report.refusals == 0 ? "" : fmt::format(" ({} rightly refused)", report.refusals),
                     isExact ? "bit for bit"
                             : fmt::format("largest error {:.0f}% of its bound", 100 * report.largestShare));
}

Json verdictJson(const Signature &signature, const driver::VerifyReport &report) {
  Json verdict{{"name", signature.name},
               {"ok", report.passes()},
               {"cases", report.cases},
               {"refusals", report.refusals},
               {"elements", report.elements},
               {"max_error", report.largestError},
               {"max_error_share", report.largestShare}};
  if (report.mismatch) {
    verdict["failure"] = {{"sizes", sizesJson(signature, report.mismatch->arguments.sizes)},
                          {"message", report.mismatch->message}};
  }
  return verdict;
}

int runVerify(const VerifySettings &settings) {
  const std::vector<graph::Kernel> kernels = settings.inputs.items.empty() && settings.against.path.empty()
                                                 ? settings.spec.check().kernels
                                                 : std::vector{settings.spec.checkOne()};
  checkScheduleFits(settings.target.compileOptions(), settings.spec, kernels);
  settings.sizes.checkNames(kernels);
  const Candidates candidates = loadCandidates(settings, kernels);
  Json verdicts = Json::array();
  bool allPass = true;
  for (std::size_t number = 0; number < kernels.size(); ++number) {
    const Signature &signature = kernels[number].signature;
    const driver::VerifyReport report = verifyKernel(settings, candidates, kernels[number], candidates.kernels[number]);
    allPass = allPass && report.passes();
    verdicts.push_back(verdictJson(signature, report));
    if (!settings.json) {
      print(verdictText(signature, report, candidates.isExact));
    }
    if (report.mismatch && !settings.saveFolder.empty()) {
      saveInputs(settings.saveFolder, signature, report.mismatch->arguments);
    }
  }
  if (settings.json) {
    printJson({{"ok", allPass}, {"target", candidates.label}, {"exact", candidates.isExact}, {"kernels", verdicts}});
  }
  return allPass ? exitSuccess : exitFault;
}

} // namespace

Command verifyCommand() {
  const auto settings = std::make_shared<VerifySettings>();
  const Options own{
      {"--cases", &settings->cases, "N", fmt::format("How many sets of sizes to try (default: {})", settings->cases)},
      {"--work", &settings->work, "N",
       fmt::format("Operations that the reference may take on the largest (default: {:g})", settings->work)},
      {"--seed", &settings->seed, "N", "Chooses the sizes and the data (default: 1)"},
      {"--save", &settings->saveFolder, "DIR", "Save the inputs of a failure as DIR/KERNEL/NAME.npy"},
      jsonOption(settings->json)};
  return {.name = "verify",
          .summary = "Compare compiled kernels with the reference runtime",
          .examples = {"moac verify attention.moa", "moac verify attention.moa -k gqa -D dk=128 --target c",
                       "moac verify decode.moa -i inputs.npz", "moac verify decode.moa --against mine.c"},
          .options = joined({settings->spec.options(), settings->sizes.options(), settings->inputs.options(),
                             settings->target.options(), settings->against.options(), own}),
          .run = [settings] { return runVerify(*settings); }};
}

} // namespace moa::cli
