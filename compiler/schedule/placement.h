#pragma once

#include "compiler/program/program.h"
#include "compiler/schedule/schedule.h"

#include <functional>
#include <variant>

namespace moa {

/// The steps that read a stage, once it has moved into them; or why it cannot.
using Hosts = std::variant<std::vector<Step>, std::string>;

/// A stage that has yet to be placed. All its readers have been.
struct Producer {
  Program &program;
  /// The stage as a step of its own.
  const Step &alone;
  std::vector<Step> readers;
  std::function<Hosts(Placement)> hostsWith;
};

/// Moves each stage where `decide` says, from the last to the first. Root and Fused leave it a step.
Program placeStages(Program program, const std::function<StageSchedule(const Producer &)> &decide);

/// Likewise by a whole schedule. Raises a UserError if a stage cannot go where it says.
Program placeStages(Program program, const Schedule &schedule);

/// The step, or one for each of its stages if they have different axes and a common pass would save nothing.
std::vector<Step> separated(Step step);

/// Gives the axes of a step names that differ, for a schedule to use. Those of `outer` keep theirs.
Step withDistinctAxes(Step step, const std::vector<Range> &outer);

/// Whether `access` stands under an extent guard that its formula would not have.
bool needsItsGuard(Expr access, const Step &reader, const Facts &facts, const Program &program);

/// `host` with `producer` as a region: each task computes the elements that its own block of the host's axes needs.
/// Or why it cannot.
std::variant<Step, std::string> withRegion(const Step &producer, Step host, Program &program);

/// Whether tasks can share out each axis that a region of the step follows.
bool sharesOutItsRegions(const Step &step, const Facts &facts);

/// The region's formula at the unwrapped indices that it is kept at.
Expr unwrappedBodyOf(const Local &region, const Step &host);

} // namespace moa
