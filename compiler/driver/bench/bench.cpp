#include "compiler/driver/bench/bench.h"

#include "compiler/driver/bench/probes.h"
#include "compiler/driver/bench/workload.h"
#include "compiler/driver/median.h"
#include "compiler/driver/memory_need.h"
#include "compiler/driver/verify/conditions.h"
#include "compiler/driver/verify/data.h"
#include "compiler/support/error.h"
#include "runtime/io/memory.h"

#include <fmt/core.h>

#include <chrono>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <new>
#include <numeric>

namespace moa::driver {
namespace {

constexpr std::size_t pageBytes = 4096;

std::size_t wholePages(std::size_t bytes) { return (bytes / pageBytes + 1) * pageBytes; }

/// Starts on a page and fills whole pages. Null if the system refuses.
std::shared_ptr<void> allocatePages(std::size_t bytes) {
  return {std::aligned_alloc(pageBytes, wholePages(bytes)), [](void *allocated) { std::free(allocated); }};
}

std::vector<std::int64_t> storageBytesOf(const Signature &signature, const Environment &values) {
  std::vector<std::int64_t> bytes;
  bytes.reserve(signature.parameters.size());
  for (const Parameter &parameter : signature.parameters) {
    bytes.push_back(runtime::countOf(extentsOf(parameter.storage, values)) * byteSize(parameter.type));
  }
  return bytes;
}

void requireMemoryFor(const std::vector<std::int64_t> &storageBytes, std::size_t copies) {
  // The data is made once more than it is copied.
  const double needed =
      std::accumulate(storageBytes.begin(), storageBytes.end(), 0.0,
                      [](double sum, std::int64_t bytes) { return sum + static_cast<double>(wholePages(bytes)); }) *
      (static_cast<double>(copies) + 1);
  if (!runtime::canSpare(needed)) {
    throw UserError(fmt::format("the arrays need {} of memory, with {} available", runtime::amountText(needed),
                                runtime::amountText(runtime::spareMemory())));
  }
}

/// Copies of a call's arrays, handed out in turn.
class ArrayCopies {
public:
  ArrayCopies(const Arguments &arguments, const std::vector<std::int64_t> &storageBytes, std::size_t copies)
      : addresses_(copies) {
    for (std::vector<void *> &addresses : addresses_) {
      for (const std::int64_t bytes : storageBytes) {
        void *array = memory_.emplace_back(allocatePages(bytes)).get();
        if (array == nullptr) {
          throw std::bad_alloc();
        }
        std::memset(array, 0, wholePages(bytes));
        if (addresses.size() < arguments.inputs.size()) {
          std::memcpy(array, arguments.inputs[addresses.size()].bytes().data(), bytes);
        }
        addresses.push_back(array);
      }
    }
  }

  void *const *next() {
    turn_ = turn_ + 1 == addresses_.size() ? 0 : turn_ + 1;
    return addresses_[turn_].data();
  }

private:
  std::vector<std::shared_ptr<void>> memory_;
  std::vector<std::vector<void *>> addresses_;
  std::size_t turn_ = 0;
};

/// One thing that is timed, in batches that are long enough for the clock.
class Contender {
public:
  Contender(std::function<void()> call, std::size_t fewestCalls, double batchSeconds)
      : call_(std::move(call)), calls_(fewestCalls) {
    timeBatch();
    while (timeBatch() < batchSeconds / 2) {
      calls_ *= 2;
    }
  }

  void runRound() {
    call_(); // wakes the threads and, with one copy, brings the data to where this contender keeps it
    seconds_.push_back(timeBatch() / static_cast<double>(calls_));
  }

  [[nodiscard]] double median() const { return medianOf(seconds_); }
  [[nodiscard]] double best() const { return std::ranges::min(seconds_); }

private:
  double timeBatch() {
    const auto start = std::chrono::steady_clock::now();
    for (std::size_t number = 0; number < calls_; ++number) {
      call_();
    }
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }

  std::function<void()> call_;
  std::size_t calls_;
  std::vector<double> seconds_;
};

Arguments makeArguments(const Signature &signature, const NativeKernel &native, const BenchCall &call) {
  Random random(1);
  Outcome outcome;
  Arguments arguments =
      DataMaker(signature, random, call.inputs).make(call.values, DataStyle::Full, [&](const Arguments &tried) {
        outcome = runNative(signature, native, tried);
        if (outcome.status == Status::NoMemory) {
          throw UserError(outcome.reason);
        }
        return outcome.status == Status::Ok;
      });
  if (outcome.status != Status::Ok) {
    outcome.reason.notes.push_back({.message = "give integer inputs that the kernel accepts with -i"});
    throw UserError(outcome.reason);
  }
  return arguments;
}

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
  const std::vector<std::int64_t> storageBytes = storageBytesOf(kernel.signature, call.values);
  requireMemoryFor(storageBytes, options.copies);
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
  const std::shared_ptr<void> workspace = allocatePages(native.workspaceBytes(arguments.sizes.data()));
  if (const MemoryNeed need{kernel.signature, native, arguments.sizes}; !workspace || !fitsInMemory(need)) {
    throw UserError(outOfMemory(need));
  }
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
    elapsed = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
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
