#include "compiler/driver/bench/tune.h"
#include "compiler/schedule/text.h"
#include "compiler/support/error.h"
#include "runtime/io/output.h"
#include "tools/moac/data_options.h"
#include "tools/moac/report.h"
#include "tools/moac/settings.h"
#include "tools/moac/terminal.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <cstdio>

namespace moa::cli {
namespace {

struct TuneSettings {
  SpecSettings spec;
  SizeSettings sizes;
  TargetSettings target;
  InputSettings inputs;
  std::string output;
  std::int64_t threads = 0;
  double seconds = 30;
  bool json = false;
};

/// What the file already says about other kernels and kinds of machine, word for word.
std::string otherSchedulesIn(const std::string &path, const std::string &kernel) {
  if (!std::filesystem::is_regular_file(path) || std::filesystem::is_empty(path)) {
    return "";
  }
  const Source source = readSource(path);
  std::vector<Schedule> schedules;
  try {
    schedules = parseSchedules(source);
  } catch (const UserError &error) {
    Diagnostic reason = error.diagnostic();
    reason.notes.push_back(
        {.message = "tune adds to a schedule file, and replaces no other; remove it or name another with -o"});
    throw UserError(reason);
  }
  std::string text;
  for (std::size_t place = 0; place < schedules.size(); ++place) {
    const std::size_t begin = schedules[place].where.begin;
    const std::size_t end = place + 1 < schedules.size() ? schedules[place + 1].where.begin : source->text().size();
    if (schedules[place].kernel != kernel || schedules[place].isForGpu) {
      const std::string own = source->text().substr(begin, end - begin);
      text += "\n" + own.substr(0, own.find_last_not_of(" \n") + 1) + "\n";
    }
  }
  return text;
}

int runTune(const TuneSettings &settings) {
  const driver::CompileOptions options = settings.target.compileOptions(settings.spec.path);
  if (options.target->name != "cpu") {
    throw UsageError("tune times kernels on this processor, so it needs --target cpu");
  }
  checkThreads(settings.threads);
  const graph::Kernel kernel = settings.spec.checkOne();
  const Signature &signature = kernel.signature;
  settings.sizes.checkNames({kernel});
  checkScheduleFits(options, settings.spec, {kernel});
  const std::string others = otherSchedulesIn(settings.output, signature.name);
  const driver::BenchCall call =
      driver::prepareBench(kernel, settings.inputs.readFor(kernel.declared), settings.sizes.valuesFor(signature));

  driver::TuneReport report =
      driver::tune(kernel, call,
                   {.compile = options,
                    .toolchain = settings.target.toolchain(),
                    .seconds = settings.seconds,
                    .threads = static_cast<int>(settings.threads),
                    .progress = [](const std::string &line) { fmt::print(stderr, "{}\n", line); }});
  if (report.verification.mismatch) {
    throw UserError(fmt::format("the fastest schedule was not saved, as it fails verification: {}",
                                report.verification.mismatch->message));
  }
  std::vector<std::int64_t> sizes;
  std::ranges::transform(signature.sizes, std::back_inserter(sizes),
                         [&](const Size &size) { return call.sizes.at(size.variable.name()); });
  const std::string verdict =
      report.isDefault ? "the default, as no other was faster"
                       : fmt::format("{:.2f}x as fast as the default", report.defaultSeconds / report.seconds);
  report.schedule.comment =
      fmt::format("Tuned for {} on {}: {}.", driver::describeSizes(signature, sizes), options.machine.name, verdict);
  runtime::writeFiles({{settings.output, scheduleText({report.schedule}) + others}});
  if (settings.json) {
    printJson({{"kernel", signature.name},
               {"sizes", sizesJson(signature, sizes)},
               {"schedule", settings.output},
               {"tried", report.tried},
               {"is_default", report.isDefault},
               {"seconds", report.seconds},
               {"default_seconds", report.defaultSeconds},
               {"verified_cases", report.verification.cases}});
  } else {
    print(fmt::format("{} {}\n  tried     {} schedules besides the default\n  saved     {}: {}\n  time      {} a call; "
                      "the default takes {}\n"
                      "  verified  {} cases against the reference\n",
                      signature.name, driver::describeSizes(signature, sizes), report.tried, settings.output, verdict,
                      durationText(report.seconds), durationText(report.defaultSeconds), report.verification.cases));
  }
  return exitSuccess;
}

} // namespace

Command tuneCommand() {
  const auto settings = std::make_shared<TuneSettings>();
  const Options own{{.names = "-o,--output",
                     .value = &settings->output,
                     .valueName = "FILE",
                     .help = "The schedule file. What it says about other kernels stays",
                     .isRequired = true},
                    {"--time", &settings->seconds, "SECONDS", "How long to search (default: 30)"},
                    threadsOption(settings->threads),
                    jsonOption(settings->json)};
  return {
      .name = "tune",
      .summary = "Search for a faster schedule by timing it here, verify it and save it",
      .examples = {"moac tune linear_algebra.moa -k matmul -s m=64 -s k=768 -s n=3072 --time 60 -o matmul.schedule"},
      .options = joined({settings->spec.options(), settings->sizes.options(), settings->inputs.options(),
                         settings->target.options(), own}),
      .run = [settings] { return runTune(*settings); }};
}

} // namespace moa::cli
