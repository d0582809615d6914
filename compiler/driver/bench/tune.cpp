#include "compiler/driver/bench/tune.h"

#include "compiler/driver/bench/timing.h"
#include "compiler/schedule/choose.h"
#include "compiler/schedule/text.h"

#include <fmt/core.h>

#include <sstream>

namespace moa::driver {
namespace {

/// Timings differ by this much for no reason.
constexpr double leastGain = 1.03;

struct Entrant {
  Schedule schedule;
  NativeKernel native;
  std::shared_ptr<void> workspace;
};

/// The first line of `schedule` that `other` lacks, without its comment.
std::string differenceOf(const Schedule &schedule, const Schedule &other, bool mayReverse = true) {
  std::istringstream lines(scheduleText({schedule}));
  const std::string others = scheduleText({other});
  for (std::string line; std::getline(lines, line);) {
    line.erase(std::min(line.find("//"), line.size()));
    line.erase(line.find_last_not_of(' ') + 1);
    if (!line.empty() && others.find(line + "\n") == std::string::npos &&
        others.find(line + "  ") == std::string::npos) {
      return line.substr(line.find_first_not_of(' '));
    }
  }
  return mayReverse ? "no " + differenceOf(other, schedule, false) : "line differs alone";
}

class Search {
public:
  Search(const graph::Kernel &kernel, const BenchCall &call, const TuneOptions &options)
      : kernel_(kernel), options_(options), sizes_(call.sizes.begin(), call.sizes.end()),
        program_(programOf(planOf(kernel), options.compile)), usual_(load(completed(nullptr, {}).value())),
        storageBytes_(storageBytesOf(kernel.signature, call.values, 1)),
        arguments_(makeArguments(kernel.signature, usual_.native, call)), copies_(arguments_, storageBytes_, 1) {
    usual_.workspace = workspaceFor(kernel.signature, usual_.native, arguments_);
  }

  TuneReport run() {
    Entrant best = usual_;
    TuneReport report;
    std::vector<Schedule> queue = candidatesNear(best.schedule, true);
    // The last race and the verification take about as long as two more candidates.
    for (double slowest = elapsed(); !queue.empty() && elapsed() + (3 * slowest) < options_.seconds;) {
      const double start = elapsed();
      Entrant entrant = load(queue.back());
      queue.pop_back();
      timed_.insert(scheduleText({entrant.schedule}));
      if (!fitsInMemory({kernel_.signature, entrant.native, arguments_.sizes})) {
        continue;
      }
      entrant.workspace = workspaceFor(kernel_.signature, entrant.native, arguments_);
      auto [own, other] = race(entrant, best, 5);
      if (own * leastGain < other) {
        std::tie(own, other) = race(entrant, best, 15);
      }
      const bool wins = own * leastGain < other;
      options_.progress(fmt::format("{:5.1f} s  #{:<3} {:.2f}x the speed of the best so far{}: {}", elapsed(),
                                    ++report.tried, other / own, wins ? ", kept" : "",
                                    differenceOf(entrant.schedule, best.schedule)));
      if (wins) {
        best = std::move(entrant);
        queue = candidatesNear(best.schedule, false);
      }
      slowest = std::max(slowest * 0.8, elapsed() - start);
    }
    std::tie(report.seconds, report.defaultSeconds) = race(best, usual_, 21);
    report.isDefault = best.native.call == usual_.native.call || report.seconds * leastGain > report.defaultSeconds;
    report.seconds = report.isDefault ? report.defaultSeconds : report.seconds;
    const Entrant &winner = report.isDefault ? usual_ : best;
    report.schedule = winner.schedule;
    report.verification = verify(kernel_, winner.native, {.cases = 20});
    return report;
  }

private:
  [[nodiscard]] double elapsed() const { return secondsSince(start_); }

  /// The whole schedule that `given` leads to if `sizes` are known, priced at the call's sizes. None if it is illegal.
  [[nodiscard]] std::optional<Schedule> completed(const Schedule *given, const AssumedSizes &sizes) const {
    try {
      // Only what was read from text has lines to be refused at.
      const Schedule open = given == nullptr ? Schedule{kernel_.signature.name}
                                             : parseSchedules(makeSource("", scheduleText({*given}))).front();
      const Machine &machine = options_.compile.machine;
      return completeSchedule(program_, machine, completeSchedule(program_, machine, open, sizes), sizes_);
    } catch (const UserError &) {
      return std::nullopt;
    }
  }

  /// The most promising last.
  std::vector<Schedule> candidatesNear(const Schedule &best, bool isFirst) {
    constexpr double hopeless = 2;
    std::set<std::string> seen = timed_;
    seen.insert(scheduleText({best}));
    std::vector<Schedule> candidates;
    const auto consider = [&](const std::optional<Schedule> &schedule, double bonus) {
      if (schedule && schedule->cycles * bonus < hopeless * best.cycles &&
          seen.insert(scheduleText({*schedule})).second) {
        candidates.push_back(*schedule);
        // Of equal predictions, the earlier goes first.
        candidates.back().cycles = (schedule->cycles * bonus) + static_cast<double>(candidates.size()) * 1e-3;
      }
    };
    if (isFirst) {
      consider(schedulesOf({kernel_}, options_.compile, sizes_).front(), 0);
      consider(completed(nullptr, sizes_), 0);
    }
    const double deadline = elapsed() + (options_.seconds / 10);
    for (const Schedule &alternative : alternativesTo(best, program_, options_.compile.machine, sizes_)) {
      consider(elapsed() < deadline ? completed(&alternative, sizes_) : std::nullopt, 1);
    }
    std::ranges::sort(candidates, std::greater(), &Schedule::cycles);
    return candidates;
  }

  [[nodiscard]] Entrant load(const Schedule &schedule) const {
    CompileOptions compile = options_.compile;
    compile.schedules = {schedule};
    const NativeKernel native = compileAndLoad({kernel_}, compile, options_.toolchain).front();
    native.setThreads(options_.threads > 0 ? options_.threads : defaultThreads(native.threads()));
    return {completeSchedule(program_, compile.machine, schedule, sizes_), native};
  }

  /// The seconds of a call of each, as the median of rounds in which they take turns.
  std::pair<double, double> race(const Entrant &left, const Entrant &right, int rounds) {
    const auto contender = [&](const Entrant &entrant) {
      return Contender([&] { entrant.native.call(copies_.next(), arguments_.sizes.data(), entrant.workspace.get()); },
                       1, 0.01);
    };
    std::array contenders = {contender(left), contender(right)};
    const double deadline = elapsed() + (options_.seconds * rounds / 200);
    for (int round = 0; round < rounds && (round == 0 || elapsed() < deadline); ++round) {
      std::ranges::for_each(contenders, &Contender::runRound);
    }
    return {contenders[0].median(), contenders[1].median()};
  }

  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  const graph::Kernel &kernel_;
  const TuneOptions &options_;
  AssumedSizes sizes_;
  Program program_;
  Entrant usual_;
  std::vector<std::int64_t> storageBytes_;
  Arguments arguments_;
  ArrayCopies copies_;
  std::set<std::string> timed_;
};

} // namespace

TuneReport tune(const graph::Kernel &kernel, const BenchCall &call, const TuneOptions &options) {
  return Search(kernel, call, options).run();
}

} // namespace moa::driver
