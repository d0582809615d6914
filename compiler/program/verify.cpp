#include "compiler/program/verify.h"

#include "compiler/symbolic/traits.h"

#include <fmt/core.h>

namespace moa {

void verify(const Program &program) {
  WriteChecker checker;
  for (const auto &[name, array] : program.arrays) {
    checker.arrays[name] = {array.type, array.storage.size(), array.isInput};
  }
  const auto write = [&](const Stage &stage, const std::optional<Range> &along) {
    ensure(collect(stage.body, Op::Reduce).empty(), "a reduction is left in " + stage.array);
    checker.write({.array = stage.array, .ranges = scopeOf(stage.ranges, along), .body = stage.body}, stage.indices);
  };
  for (const Step &step : program.steps) {
    if (step.asWritten) {
      checker.write(*step.asWritten, indicesOf(step.asWritten->ranges));
    }
    forEachStage(step, write);
    for (const Stage &stage : step.stages) {
      const auto leads = [&](const Stage &other) { return other.array == stage.repair->leader; };
      ensure(!stage.repair || std::ranges::any_of(step.stages, leads), stage.array + " has no leader in its fold");
    }
  }
}

std::string dumpText(const Program &program) {
  std::string text;
  for (const Step &step : program.steps) {
    const std::string_view label = step.overwrites ? "overwrite: " : "";
    if (step.asWritten) {
      text += fmt::format("{}as written: {}\n", label, dumpText(*step.asWritten));
    } else if (step.along) {
      text += fmt::format("fold over {}:\n", dumpText(*step.along));
    }
    for (const Stage &stage : step.stages) {
      const std::string reducer = step.along ? fmt::format("{} ", reductionName(stage.reducer)) : "";
      text += fmt::format("{}{}{}\n", step.along ? "  " : label,
                          assignmentText(elementOf(stage), reducer + toString(stage.body), stage.ranges),
                          stage.repair ? "  follows " + stage.repair->leader : "");
    }
  }
  return text;
}

} // namespace moa
