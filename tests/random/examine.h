#pragma once

#include "compiler/driver/pipeline.h"
#include "tests/random/program.h"

#include <array>
#include <atomic>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace moa::fuzz {

/// The target that prints the DNF, checks that text as a spec and runs it on the reference.
inline constexpr std::string_view roundTrip = "dnf";

/// The target whose choices and workspace are looked at too.
inline constexpr std::string_view tunedTarget = "cpu";

/// After the name of a GPU target, it asks for the spec's order of operations.
inline constexpr std::string_view strictSuffix = "-strict";

/// The target is null if there is none of that name.
driver::CompileOptions optionsFor(std::string_view target);

/// What is put to the test.
struct Examinee {
  std::vector<std::string> targets{"dnf", "c", "cpu"};
  /// Another build's program, to generate the code in place of the compiler that is linked in.
  std::string moac = {};
  /// The share of programs, in quarters, that get a random schedule and not the default.
  std::uint64_t randomSchedules = 2;
};

struct Finding {
  /// A target, or `check` if the program itself was refused.
  std::string target;
  std::string message;
};

/// Shared between processes.
struct Tally {
  std::atomic<std::int64_t> programs;
  std::atomic<std::int64_t> calls;
  /// The calls that must return an error.
  std::atomic<std::int64_t> refusals;
  std::atomic<std::int64_t> laws;
  std::atomic<std::int64_t> findings;
  /// For each choice of target cpu, the programs that exercised it.
  std::array<std::atomic<std::int64_t>, choiceNames.size()> choices;
};

/// The first finding for each program, if there is one. The C compiler runs once for each target and machine shape.
std::vector<std::optional<Finding>> examine(const std::vector<Program> &programs, const Examinee &examinee,
                                            Tally &tally);

/// Simplifies the program for as long as the same target fails on it.
void shrink(Program &program, Finding &finding, Examinee examinee);

} // namespace moa::fuzz
