#pragma once

#include "compiler/lower/cpu/chunks.h"
#include "compiler/lower/cpu/same_bits.h"
#include "compiler/onf/onf.h"
#include "compiler/schedule/lifting.h"
#include "compiler/schedule/machine.h"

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
