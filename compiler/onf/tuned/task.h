#pragma once

#include "compiler/onf/machine.h"
#include "compiler/onf/onf.h"
#include "compiler/onf/tuned/lifting.h"

#include <map>
#include <string>

namespace moa::onf {

/// How the first step of a nest, a stream, is split across tasks.
struct Split {
  /// The number of chunks. Where it is 1 nothing is split, and the task goes on to the other steps.
  Expr chunks;
  /// A bound on it in sizes alone.
  Expr mostChunks;
  /// For each stage of the stream, the array that holds the result of each chunk.
  std::map<std::string, std::string> partials;
};

/// What the tasks of all nests are lowered against, and add their buffers to.
struct Lowering {
  const Plan &plan;
  const Machine &machine;
  Program &program;
  std::map<std::string, Buffer> taskBuffers = {};
};

/// The number of blocks of a nest's outer axes.
Expr blockCount(const Nest &nest, const Lifting &lifting);

/// The statements that take block number `task div chunks`, and chunk `task mod chunks`, through the nest.
Block lowerTask(const Nest &nest, const Lifting &lifting, const std::optional<Split> &split, Expr task,
                Lowering &lowering);

} // namespace moa::onf
