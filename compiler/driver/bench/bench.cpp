#include "compiler/driver/bench/bench.h"

#include "compiler/driver/bench/timing.h"

#include <numeric>

namespace moa::driver {
namespace {

/// The few quickest ways to read, by a first trial. Small arrays are read sooner by one thread than by a team.
std::vector<Contender> quickestReads(const Probes &probes, ArrayCopies &copies, const std::vector<std::int64_t> &bytes,
                                     int threads, std::size_t fewestCalls, double batchSeconds) {
  constexpr std::size_t finalists = 3;
  constexpr std::int64_t smallBytes = std::int64_t{2} << 20U;
  std::vector<int> teams{threads};
  if (threads > 1 && std::reduce(bytes.begin(), bytes.end()) < smallBytes) {
    teams.push_back(1);
  }
  std::vector<Contender> reads;
  for (const int team : teams) {
    for (Probes::Read *read : probes.reads) {
      const auto call = [&copies, &bytes, read, team] { read(copies.next(), bytes.data(), std::ssize(bytes), team); };
      reads.emplace_back(call, fewestCalls, batchSeconds).runRound();
    }
  }
  std::ranges::for_each(reads, &Contender::runRound);
  std::ranges::sort(reads, {}, &Contender::best);
  reads.erase(reads.begin() + finalists, reads.end());
  return reads;
}

} // namespace

BenchCall prepareBench(const graph::Kernel &kernel, const NamedArrays &inputs, const SizeValues &sizes) {
  // Binding only what is given leaves the rest to be made up.
  Signature given = kernel.declared;
  std::erase_if(given.parameters, [&](const Parameter &parameter) { return !inputs.contains(parameter.name); });
  const Arguments bound = bindArguments(given, inputs, sizes);
  BenchCall call{.values = environmentOf(given, bound)};
  for (std::size_t position = 0; position < bound.sizes.size(); ++position) {
    call.sizes[given.sizes[position].variable.name()] = bound.sizes[position];
  }
  for (std::size_t position = 0; position < bound.inputs.size(); ++position) {
    call.inputs.emplace(given.parameters[position].name, bound.inputs[position]);
  }
  std::vector<Expr> movable = constrainedScalars(kernel.signature);
  std::erase_if(movable, [&](Expr scalar) { return !call.values.variables.try_emplace(scalar, Scalar{1, 1}).second; });
  Random random(1);
  meetPreconditions(kernel.signature, movable, call.values, random);
  if (const std::optional<Outcome> refusal = refusalOf(kernel.signature, call.values)) {
    throw UserError(refusal->reason);
  }
  return call;
}

BenchReport bench(const graph::Kernel &kernel, const NativeKernel &native, const BenchCall &call,
                  const BenchOptions &options) {
  constexpr std::size_t fewestRounds = 5;
  constexpr std::int64_t multiplyAddSteps = 100'000;
  const std::vector<std::int64_t> storageBytes = storageBytesOf(kernel.signature, call.values, options.copies);
  if (options.threads > 0) {
    native.setThreads(options.threads);
  }
  const Arguments arguments = makeArguments(kernel.signature, native, call);
  const Workload workload = workloadOf(kernel, arguments);
  const Probes probes = buildProbes(options.probeToolchain, workload.arithmetic);
  const int threads =
      options.threads > 0 && probes.hasThreads ? options.threads : defaultThreads(probes.defaultThreads);
  native.setThreads(threads);

  ArrayCopies copies(arguments, storageBytes, options.copies);
  const std::shared_ptr<void> workspace = workspaceFor(kernel.signature, native, arguments);
  // An array that is both read and written is read once.
  std::vector<std::int64_t> readBytes(storageBytes.size());
  std::ranges::transform(workload.bytes, storageBytes, readBytes.begin(), std::ranges::min);

  const double batchSeconds = std::min(options.seconds / 100, 0.01);
  double probeFlops = 0;
  Contender timed([&] { native.call(copies.next(), arguments.sizes.data(), workspace.get()); }, options.copies,
                  2 * batchSeconds);
  Contender multiplyAdd([&] { probeFlops = probes.multiplyAdd(multiplyAddSteps, threads); }, 1, batchSeconds / 2);
  std::vector<Contender> reads = quickestReads(probes, copies, readBytes, threads, options.copies, batchSeconds);

  BenchReport report{.sizes = arguments.sizes, .threads = threads};
  const auto start = std::chrono::steady_clock::now();
  for (double elapsed = 0; report.rounds < fewestRounds || elapsed < options.seconds;) {
    timed.runRound();
    std::ranges::for_each(reads, &Contender::runRound);
    multiplyAdd.runRound();
    elapsed = secondsSince(start);
    const auto expected =
        static_cast<std::size_t>(std::ceil(static_cast<double>(++report.rounds) * options.seconds / elapsed));
    options.progress(report.rounds, std::max({expected, fewestRounds, report.rounds}));
  }
  report.bytes = static_cast<double>(std::reduce(workload.bytes.begin(), workload.bytes.end()));
  report.flops = options.flops > 0 ? options.flops : workload.flops;
  report.seconds = timed.median();
  report.bestSeconds = timed.best();
  report.readSeconds = std::ranges::min_element(reads, {}, &Contender::median)->median();
  report.peakFlops = probeFlops / multiplyAdd.median();
  return report;
}

} // namespace moa::driver
