#pragma once

#include "compiler/onf/machine.h"
#include "compiler/onf/onf.h"
#include "compiler/onf/tuned/chunks.h"
#include "compiler/onf/tuned/lifting.h"
#include "compiler/onf/tuned/same_bits.h"

#include <map>
#include <string>

namespace moa::onf {

/// What the tasks of all nests are lowered against, and add their buffers to.
struct Lowering {
  const Plan &plan;
  const Machine &machine;
  Program &program;
  std::map<std::string, Buffer> taskBuffers = {};
  /// Of the reductions that are computed more than once.
  std::vector<Computation> computations = {};
};

/// The statements that take block number `task div chunks`, and chunk `task mod chunks`, through the nest.
Block lowerTask(const Nest &nest, const Lifting &lifting, const std::optional<Split> &split, Expr task,
                Lowering &lowering);

} // namespace moa::onf
