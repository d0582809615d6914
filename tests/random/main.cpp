#include "compiler/driver/pipeline.h"
#include "compiler/driver/process.h"
#include "tests/random/examine.h"

#include <fmt/core.h>

#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <deque>
#include <filesystem>
#include <fstream>
#include <map>
#include <sstream>

namespace moa::fuzz {
namespace {

constexpr std::string_view usage =
    R"(Compares the reference with the printed DNF and with compiled code, on random programs.

usage: random_programs [OPTION VALUE]...
  --seed N           the first program's seed; the others count up from it (1)
  --count N          how many programs (300)
  --targets A,B      from dnf and the targets; openacc-strict and fortran-strict too (dnf,c,cpu)
  --family NAME      language: any operators, chained at random; or rewrites: what the optimiser looks for (language)
  --choices all|any  whether the run fails unless it exercises all the choices of target cpu (any)
  --schedules KIND   default, random, or mixed: half of each (mixed)
  --moac PROGRAM     have that moac generate the code, to test another build or a release
  --jobs N           how many processes (1)
  --shrink yes|no    whether to simplify a program that fails (yes)
  --save FOLDER      also write each failure there, as SEED.moa
$CC and $FC name the compilers.
)";

constexpr std::uint64_t batchSize = 50;
constexpr unsigned secondsPerBatch = 900;

struct Options {
  std::uint64_t seed = 1;
  std::uint64_t count = 300;
  Examinee examinee;
  Program (*generate)(std::uint64_t seed) = generateProgram;
  bool needsAllChoices = false;
  std::size_t jobs = 1;
  bool shrinks = true;
  std::filesystem::path folder;
};

std::vector<std::string> parseTargets(const std::string &list) {
  std::vector<std::string> targets;
  std::istringstream stream(list);
  for (std::string target; std::getline(stream, target, ',');) {
    if (target != roundTrip && optionsFor(target).target == nullptr) {
      throw std::invalid_argument("no target '" + target + "'");
    }
    targets.push_back(target);
  }
  return targets;
}

bool isSecond(const std::string &option, const std::string &value, std::string_view first, std::string_view second) {
  if (value != first && value != second) {
    throw std::invalid_argument(fmt::format("{} takes {} or {}, not '{}'", option, first, second, value));
  }
  return value == second;
}

Options parseOptions(const std::vector<std::string> &words) {
  Options options;
  for (std::size_t position = 0; position < words.size(); position += 2) {
    const std::string &name = words[position];
    if (position + 1 == words.size()) {
      throw std::invalid_argument("no value after '" + name + "'");
    }
    const std::string &value = words[position + 1];
    if (name == "--seed") {
      options.seed = std::stoull(value);
    } else if (name == "--count") {
      options.count = std::stoull(value);
    } else if (name == "--targets") {
      options.examinee.targets = parseTargets(value);
    } else if (name == "--family") {
      options.generate = isSecond(name, value, "language", "rewrites") ? generateRewrites : generateProgram;
    } else if (name == "--choices") {
      options.needsAllChoices = isSecond(name, value, "any", "all");
    } else if (name == "--schedules") {
      options.examinee.randomSchedules = value == "mixed" ? 2 : isSecond(name, value, "default", "random") ? 4 : 0;
    } else if (name == "--moac") {
      options.examinee.moac = value;
    } else if (name == "--jobs") {
      options.jobs = std::max(1UL, std::stoul(value));
    } else if (name == "--shrink") {
      options.shrinks = isSecond(name, value, "no", "yes");
    } else if (name == "--save") {
      options.folder = value;
    } else {
      throw std::invalid_argument("no option '" + name + "'");
    }
  }
  return options;
}

void report(const Program &program, const Finding &finding, const Options &options) {
  std::string text = fmt::format("// seed {}, target {}\n", program.seed, finding.target);
  std::istringstream lines(finding.message);
  for (std::string line; std::getline(lines, line);) {
    text += "// " + line + "\n";
  }
  text += specOf(program, "failing");
  fmt::print("{}\n", text);
  std::fflush(stdout);
  if (!options.folder.empty()) {
    std::filesystem::create_directories(options.folder);
    std::ofstream(options.folder / fmt::format("{}.moa", program.seed)) << text;
  }
}

struct Batch {
  std::uint64_t seed = 0;
  std::uint64_t count = 0;
};

void runBatch(Batch batch, const Options &options, Tally &tally) {
  std::vector<Program> programs;
  programs.reserve(batch.count);
  for (std::uint64_t number = 0; number < batch.count; ++number) {
    programs.push_back(options.generate(batch.seed + number));
  }
  std::vector<std::optional<Finding>> findings = examine(programs, options.examinee, tally);
  for (std::size_t number = 0; number < programs.size(); ++number) {
    if (std::optional<Finding> &finding = findings[number]) {
      if (options.shrinks) {
        shrink(programs[number], *finding, options.examinee);
      }
      report(programs[number], *finding, options);
    }
  }
}

/// Each batch has a process of its own, so that a crash or a hang of the compiler is a finding too.
pid_t startBatch(Batch batch, const Options &options, Tally &tally) {
  const pid_t child = fork();
  if (child < 0) {
    throw std::runtime_error("cannot start a process");
  }
  if (child == 0) {
    alarm(secondsPerBatch);
    runBatch(batch, options, tally);
    _exit(0);
  }
  return child;
}

void runAll(const Options &options, Tally &tally) {
  std::deque<Batch> waiting;
  for (std::uint64_t done = 0; done < options.count; done += batchSize) {
    waiting.push_back({.seed = options.seed + done, .count = std::min(batchSize, options.count - done)});
  }
  std::map<pid_t, Batch> running;
  while (!waiting.empty() || !running.empty()) {
    for (; !waiting.empty() && running.size() < options.jobs; waiting.pop_front()) {
      running[startBatch(waiting.front(), options, tally)] = waiting.front();
    }
    int status = 0;
    const Batch batch = running.extract(wait(&status)).mapped();
    if (const std::uint64_t half = batch.count / 2; status != 0 && half > 0) {
      waiting.push_front({.seed = batch.seed + half, .count = batch.count - half});
      waiting.push_front({.seed = batch.seed, .count = half});
    } else if (status != 0) {
      ++tally.findings;
      report(options.generate(batch.seed), {.target = "any", .message = "the compiler crashed or hung"}, options);
    }
  }
}

/// Prints the programs that exercised each choice, and returns whether none was left out.
bool reportChoices(const Tally &tally) {
  for (std::size_t choice = 0; choice < tally.choices.size(); ++choice) {
    const std::int64_t programs = tally.choices[choice];
    fmt::print("{:>7}  {}\n", programs == 0 ? "NEVER" : std::to_string(programs), choiceNames[choice]);
  }
  return std::ranges::all_of(tally.choices, [](const auto &programs) { return programs > 0; });
}

int runTester(const std::vector<std::string> &words) {
  const Options options = parseOptions(words);
  void *shared = mmap(nullptr, sizeof(Tally), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (shared == MAP_FAILED) {
    throw std::runtime_error("cannot map shared memory");
  }
  Tally &tally = *new (shared) Tally{};
  runAll(options, tally);
  const bool seesChoices =
      options.examinee.moac.empty() && std::ranges::count(options.examinee.targets, tunedTarget) > 0;
  const bool reachesAll = seesChoices && reportChoices(tally);
  fmt::print("{} programs, {} calls of which {} must fail, {} laws, {} findings\n", tally.programs.load(),
             tally.calls.load(), tally.refusals.load(), tally.laws.load(), tally.findings.load());
  return tally.findings == 0 && (reachesAll || !options.needsAllChoices) ? 0 : 1;
}

} // namespace
} // namespace moa::fuzz

int main(int count, char **words) {
  setenv("MOAC_VERIFY_PASSES", "1", 0);
  try {
    return moa::fuzz::runTester({words + 1, words + count});
  } catch (const std::exception &error) {
    std::fprintf(stderr, "random_programs: %s\n\n%s", error.what(), std::string(moa::fuzz::usage).c_str());
    return 2;
  }
}
