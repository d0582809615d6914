#include "compiler/driver/bench/bench.h"

#include "tools/moac/data_options.h"
#include "tools/moac/report.h"
#include "tools/moac/settings.h"
#include "tools/moac/terminal.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <memory>

namespace moa::cli {
namespace {

struct BenchSettings {
  SpecSettings spec;
  SizeSettings sizes;
  TargetSettings target;
  InputSettings inputs;
  std::int64_t copies = 1;
  std::int64_t threads = 0;
  double seconds = 2;
  double flops = 0;
  bool json = false;
};

double billionsPerSecond(double amount, double seconds) { return amount / seconds * 1e-9; }

const char *boundName(const driver::BenchReport &report) { return report.isMemoryBound() ? "memory" : "arithmetic"; }

std::string timingText(const Signature &signature, const driver::BenchReport &report) {
  std::string text = fmt::format("{} {}\n", signature.name, driver::describeSizes(signature, report.sizes));
  text += fmt::format("  time        {} a call (median of {} rounds; best {}) on {} thread{}\n",
                      durationText(report.seconds), report.rounds, durationText(report.bestSeconds), report.threads,
                      report.threads == 1 ? "" : "s");
  text += fmt::format("  memory      {:.1f} GB/s of {:.1f} GB/s for a plain read of the same {:.4g} MB\n",
                      billionsPerSecond(report.bytes, report.seconds),
                      billionsPerSecond(report.bytes, report.readSeconds), report.bytes * 1e-6);
  text += fmt::format("  arithmetic  {:.1f} GFLOP/s of {:.1f} GFLOP/s for back-to-back multiply-adds\n",
                      billionsPerSecond(report.flops, report.seconds), report.peakFlops * 1e-9);
  return text + fmt::format("  share       {:.0f}% of the limit, which {} sets at {}\n", 100 * report.share(),
                            boundName(report), durationText(report.limitSeconds()));
}

Json timingJson(const BenchSettings &settings, const Signature &signature, const driver::BenchReport &report) {
  return {{"kernel", signature.name},
          {"target", settings.target.compileOptions().target->name},
          {"sizes", sizesJson(signature, report.sizes)},
          {"threads", report.threads},
          {"copies", settings.copies},
          {"rounds", report.rounds},
          {"seconds", report.seconds},
          {"best_seconds", report.bestSeconds},
          {"bytes", static_cast<std::int64_t>(report.bytes)},
          {"flops", static_cast<std::int64_t>(report.flops)},
          {"gb_per_second", billionsPerSecond(report.bytes, report.seconds)},
          {"gflop_per_second", billionsPerSecond(report.flops, report.seconds)},
          {"read_gb_per_second", billionsPerSecond(report.bytes, report.readSeconds)},
          {"peak_gflop_per_second", report.peakFlops * 1e-9},
          {"limit_seconds", report.limitSeconds()},
          {"bound", boundName(report)},
          {"share_of_limit", report.share()}};
}

driver::BenchReport measure(const BenchSettings &settings, const graph::Kernel &kernel) {
  const driver::SizeValues sizes = settings.sizes.valuesFor(kernel.signature);
  const driver::NamedArrays inputs = settings.inputs.readFor(kernel.declared);
  const driver::BenchCall call = driver::prepareBench(kernel, inputs, sizes);
  const driver::NativeKernel native = settings.target.load({kernel}).front();
  // The limit belongs to the machine, so it is measured in C with threads whatever the target is.
  const TargetSettings probes{
      .compiler = settings.target.compileOptions().target->extension == ".c" ? settings.target.compiler : ""};
  const Progress progress("timing " + kernel.signature.name);
  return driver::bench(settings.spec.checkAgain(kernel.signature.name, call.sizes), native, call,
                       {.probeToolchain = probes.toolchain(),
                        .copies = static_cast<std::size_t>(settings.copies),
                        .threads = static_cast<int>(settings.threads),
                        .seconds = settings.seconds,
                        .flops = settings.flops,
                        .progress = [&](std::size_t done, std::size_t all) { progress.show(done, all); }});
}

int runBench(const BenchSettings &settings) {
  checkThreads(settings.threads);
  const graph::Kernel kernel = settings.spec.checkOne();
  settings.sizes.checkNames({kernel});
  checkScheduleFits(settings.target.compileOptions(), settings.spec, {kernel});
  const driver::BenchReport report = measure(settings, kernel);
  if (settings.json) {
    printJson(timingJson(settings, kernel.signature, report));
  } else {
    print(timingText(kernel.signature, report));
  }
  return exitSuccess;
}

} // namespace

Command benchCommand() {
  const auto settings = std::make_shared<BenchSettings>();
  const Options own{
      {"--copies", &settings->copies, "N", "Go through N separate copies of the arrays, as a model's layers do"},
      threadsOption(settings->threads),
      {"--time", &settings->seconds, "SECONDS", "How long to measure (default: 2)"},
      {"--flops", &settings->flops, "N", "Operations in one call, in place of the count from the spec"},
      jsonOption(settings->json)};
  return {.name = "bench",
          .summary = "Time a kernel against this machine's measured limit",
          .examples = {"moac bench decode.moa -D dk=64 -D dv=64 -D n=4096",
                       "moac bench attention.moa -k gqa -D dk=128 -D dv=128 -s hq=32 -s hkv=8 -s n=8192 --copies 10"},
          .options = joined({settings->spec.options(), settings->sizes.options(), settings->inputs.options(),
                             settings->target.options(), own}),
          .run = [settings] { return runBench(*settings); }};
}

} // namespace moa::cli
