#pragma once

#include "compiler/lower/gpu/nests.h"
#include "compiler/program/program.h"

#include <vector>

namespace moa::onf::gpu {

/// A stream as a gang sees it.
struct FramedStream {
  /// With the formula of each local in place of its loads.
  std::vector<Stage> stages;
  /// The axes that a gang holds fixed. The others are a stage's own, and one of those goes on the lanes.
  std::vector<Range> frame;
  /// The formulas of the locals that are reductions and need none of those others, the inner ones first.
  std::vector<Expr> sharedReductions;
};

FramedStream framedStream(Lifting &lifting, const Step &stream, const Facts &facts);

/// A stage of a stream that is not split.
ElementNest wholeNestOf(const Stage &stage, const Range &along);

/// Has each reduction that is computed in several places rounded alike in all: on the lanes everywhere, or first to
/// last everywhere. Products get the latter.
void pinReductions(Lifting &lifting, const Program &program, const Facts &facts);

} // namespace moa::onf::gpu
