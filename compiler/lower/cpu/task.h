#pragma once

#include "compiler/onf/onf.h"
#include "compiler/schedule/sweeps.h"

#include <map>
#include <string>

namespace moa::onf {

/// What the tasks of all nests are lowered against, and add their buffers to.
struct Lowering {
  const Plan &plan;
  const Machine &machine;
  Program &program;
  std::map<std::string, Buffer> taskBuffers = {};
};

/// How the first step of a nest, a fold, is cut into chunks.
struct Split {
  /// Their number. Where it is 1 nothing is cut, and the task goes on to the other steps.
  Expr chunks;
  /// What `chunks` stands for, if it is a variable.
  Expr formula;
  /// For each stage of the fold, the array that holds the result of each chunk.
  std::map<std::string, std::string> partials;
};

/// A nest under one of its liftings.
struct LiftedNest {
  const NestView &view;
  const Lifting &lifting;
  std::vector<Blocking> blocks;
  const Split *split = nullptr;
  /// Whether its fold is the merge of another's chunks, and so is short.
  bool merges = false;
};

/// The statements that take block number `task div chunks`, and chunk `task mod chunks`, through the nest.
Block lowerTask(const LiftedNest &lifted, Expr task, Lowering &lowering);

} // namespace moa::onf
