#include "tests/random/examine.h"

#include "compiler/dnf/derivation.h"
#include "compiler/dnf/reduce.h"
#include "compiler/driver/reference.h"
#include "compiler/schedule/text.h"
#include "compiler/support/text.h"
#include "tests/random/sanitized_run.h"
#include "tests/random/schedule_checks.h"
#include "tests/random/schedules.h"
#include "tests/random/trial.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <span>

namespace moa::fuzz {
namespace {

struct Subject {
  Trial trial;
  std::optional<Finding> finding;
  std::size_t machine = 0;
  /// Unset for the default schedule.
  std::optional<std::uint64_t> scheduleSeed;
};

/// None is the host's, so that a seed means the same everywhere. Small caches and few threads bring the schedule's
/// thresholds within the reach of the reference.
const std::vector<Machine> &machineShapes() {
  static const std::vector<Machine> shapes{
      findMachine("avx2"),
      findMachine("avx512"),
      {.name = "small", .vectorBytes = 16, .level1Bytes = 4096, .level2Bytes = 16384, .maxThreads = 2},
      {.name = "medium", .vectorBytes = 32, .level1Bytes = 8192, .level2Bytes = 65536, .maxThreads = 5},
  };
  return shapes;
}

void record(Subject &subject, std::string_view target, const Call &call, const std::string &problem) {
  if (problem.empty() || subject.finding) {
    return;
  }
  std::string context = driver::describeSizes(subject.trial.kernel.signature, call.arguments.sizes);
  for (const auto &[size, value] : subject.trial.fixedSizes) {
    context += fmt::format(" -D {}={}", size, value);
  }
  context +=
      target != tunedTarget ? "" : " on " + nlohmann::json::parse(machineJson(machineShapes()[subject.machine])).dump();
  subject.finding = {.target = std::string(target),
                     .message = fmt::format("{} ({}{})", problem, context, call.isWild ? ", extreme data" : "")};
}

/// Any exception is a finding.
template <typename Work> void attempt(Subject &subject, std::string_view target, Work work) {
  try {
    if (!subject.finding && (target == "check" || !subject.trial.calls.empty())) {
      work();
    }
  } catch (const std::exception &error) {
    subject.finding = {.target = std::string(target), .message = error.what()};
  }
}

void examineRoundTrip(Subject &subject, dnf::Notation notation) {
  const Trial &trial = subject.trial;
  const Signature &signature = trial.kernel.signature;
  const std::optional<graph::Kernel> reread = checkedKernel(dnf::print({dnf::derive(trial.kernel)}, notation));
  for (const Call &call : trial.calls) {
    if (!reread) {
      // Numbers from -D can show the checker a fault that only an empty array escapes.
      const bool escapes =
          std::ranges::any_of(call.expected.arrays, [](const auto &array) { return array.count() == 0; });
      record(subject, roundTrip, call, call.expected.status != Status::Ok || escapes ? "" : "the DNF is refused");
      continue;
    }
    driver::Outcome outcome = driver::runReference(*reread, call.arguments);
    // In print, every condition of the signature is a `requires`.
    const auto isRefusal = [](Status status) { return status != Status::Ok; };
    if (isRefusal(outcome.status) && driver::refusalOf(signature, driver::environmentOf(signature, call.arguments))) {
      outcome.status = call.expected.status;
    }
    record(subject, roundTrip, call, disagreement(trial, call, outcome, true));
  }
}

std::string nameOf(const driver::CompileOptions &options) {
  return concat(options.target->name, options.strict ? strictSuffix : "");
}

void runTogether(std::span<Subject *const> subjects, const driver::CompileOptions &options, const std::string &moac) {
  std::vector<const Trial *> trials;
  std::vector<Request> requests;
  std::vector<const Call *> calls;
  for (std::size_t number = 0; number < subjects.size(); ++number) {
    trials.push_back(&subjects[number]->trial);
    for (const Call &call : subjects[number]->trial.calls) {
      requests.push_back({.kernel = number, .arguments = &call.arguments});
      calls.push_back(&call);
    }
  }
  const std::vector<Reply> replies = runSanitized(trials, options, moac, requests);
  for (std::size_t position = 0; position < replies.size(); ++position) {
    Subject &subject = *subjects[requests[position].kernel];
    const Call &call = *calls[position];
    record(subject, nameOf(options), call, replies[position].violation);
    record(subject, nameOf(options), call, brokenLaw(subject.trial, call, replies[position].outcome));
    const bool isExact = options.target->isExact || options.strict;
    if (isExact || !call.isWild || replies[position].outcome.status != Status::Ok ||
        call.expected.status != Status::Ok) {
      record(subject, nameOf(options), call, disagreement(subject.trial, call, replies[position].outcome, isExact));
    }
  }
}

/// If the kernels do not build together, halves them to find those at fault.
void runOrSplit(std::span<Subject *const> subjects, const driver::CompileOptions &options, const std::string &moac) {
  try {
    runTogether(subjects, options, moac);
  } catch (const std::exception &error) {
    const std::size_t half = subjects.size() / 2;
    if (half == 0) {
      subjects[0]->finding = {.target = nameOf(options), .message = error.what()};
      return;
    }
    runOrSplit(subjects.first(half), options, moac);
    runOrSplit(subjects.subspan(half), options, moac);
  }
}

void examineSchedule(Subject &subject, const driver::CompileOptions &options, Tally &tally) {
  const onf::Kernel kernel = driver::lower(subject.trial.kernel, options);
  const std::string excess = subject.scheduleSeed ? "" : excessWorkspace(kernel, subject.trial, options.machine);
  if (!excess.empty()) {
    throw std::runtime_error(excess);
  }
  const Choices exercised = choicesExercised(kernel, subject.trial);
  for (std::size_t choice = 0; choice < exercised.size(); ++choice) {
    tally.choices[choice] += exercised[choice] ? 1 : 0;
  }
}

void examineTarget(std::vector<Subject> &subjects, const std::string &target, const std::string &moac, Tally &tally) {
  driver::CompileOptions options = optionsFor(target);
  const bool isTuned = target == tunedTarget;
  for (std::size_t machine = 0; machine < (isTuned ? machineShapes().size() : 1); ++machine) {
    options.machine = machineShapes()[machine];
    std::vector<Subject *> callable;
    options.schedules.clear();
    for (Subject &subject : subjects) {
      if (isTuned && subject.machine != machine) {
        continue;
      }
      if (subject.scheduleSeed && !options.target->isExact) {
        attempt(subject, target, [&] {
          options.schedules.push_back(randomSchedule(subject.trial.kernel, options, *subject.scheduleSeed));
        });
      }
      if (!subject.finding && !subject.trial.calls.empty()) {
        callable.push_back(&subject);
      }
    }
    if (!callable.empty()) {
      runOrSplit(callable, options, moac);
    }
    for (Subject *subject : isTuned &&moac.empty() ? callable : std::vector<Subject *>()) {
      attempt(*subject, target, [&] { examineSchedule(*subject, options, tally); });
    }
    for (Subject *subject : callable) {
      const auto schedule =
          std::ranges::find(options.schedules, subject->trial.kernel.signature.name, &Schedule::kernel);
      if (subject->finding && schedule != options.schedules.end()) {
        subject->finding->message += "\n" + scheduleText({*schedule});
      }
    }
  }
}

} // namespace

driver::CompileOptions optionsFor(std::string_view target) {
  const bool strict = target.ends_with(strictSuffix);
  target.remove_suffix(strict ? strictSuffix.size() : 0);
  return {.target = driver::findTarget(target), .machine = hostMachine(), .strict = strict};
}

std::vector<std::optional<Finding>> examine(const std::vector<Program> &programs, const Examinee &examinee,
                                            Tally &tally) {
  const std::vector<std::string> &targets = examinee.targets;
  std::vector<Subject> subjects(programs.size());
  for (std::size_t number = 0; number < programs.size(); ++number) {
    Subject &subject = subjects[number];
    subject.machine = programs[number].seed % machineShapes().size();
    if (examinee.moac.empty() && programs[number].seed / machineShapes().size() % 4 < examinee.randomSchedules) {
      subject.scheduleSeed = programs[number].seed;
    }
    attempt(subject, "check", [&] { subject.trial = prepareTrial(programs[number], fmt::format("random{}", number)); });
    if (std::ranges::find(targets, roundTrip) != targets.end()) {
      const auto notation = programs[number].seed % 4 == 0 ? dnf::Notation::Unicode : dnf::Notation::Plain;
      attempt(subject, roundTrip, [&] { examineRoundTrip(subject, notation); });
    }
  }
  for (const std::string &target : targets) {
    if (target != roundTrip && target != "check") {
      examineTarget(subjects, target, examinee.moac, tally);
    }
  }
  std::vector<std::optional<Finding>> findings;
  for (Subject &subject : subjects) {
    ++tally.programs;
    tally.calls += std::ssize(subject.trial.calls);
    tally.refusals +=
        std::ranges::count_if(subject.trial.calls, [](const Call &call) { return call.expected.status != Status::Ok; });
    for (const Call &call : subject.trial.calls) {
      tally.laws += lawsIn(subject.trial, call);
    }
    tally.findings += subject.finding ? 1 : 0;
    findings.push_back(std::move(subject.finding));
  }
  return findings;
}

void shrink(Program &program, Finding &finding, Examinee examinee) {
  examinee.targets = {finding.target};
  // A few candidates at a time, since the first that fails is taken.
  constexpr std::size_t groupSize = 4;
  std::vector<Program> candidates = simplifications(program);
  while (!candidates.empty()) {
    const auto end = candidates.begin() + static_cast<std::ptrdiff_t>(std::min(groupSize, candidates.size()));
    const std::vector<Program> group(candidates.begin(), end);
    candidates.erase(candidates.begin(), end);
    Tally uncounted{};
    const auto findings = examine(group, examinee, uncounted);
    for (std::size_t position = 0; position < group.size(); ++position) {
      if (const auto &found = findings[position]; found && found->target == finding.target) {
        program = group[position];
        finding = *found;
        candidates = simplifications(program);
        break;
      }
    }
  }
}

} // namespace moa::fuzz
