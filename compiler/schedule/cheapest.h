#pragma once

#include "compiler/schedule/cost.h"
#include "compiler/schedule/placement.h"

// The default choices. Each is the candidate that the cost model puts first.

namespace moa {

/// Adds the cheapest tiling for each stage that has none.
Lifting withCheapestTilings(const NestView &view, const CostModel &model, Lifting lifting);

/// One lifting, or two if another is much better where an axis of unknown extent is short.
std::vector<Lifting> cheapestLiftings(const NestView &view, const CostModel &model);

/// The one decision to store a stage or to compute it where it is read.
class PlacementChooser {
public:
  PlacementChooser(const Program &program, const Machine &machine, const AssumedSizes &sizes, bool isForGpu);

  /// Root if the stage is best left a step, which may yet be fused.
  Placement cheapest(const Producer &producer);

private:
  double cyclesOf(const std::vector<Step> &steps, Program &program);

  const Machine &machine_;
  const AssumedSizes &sizes_;
  bool isForGpu_;
  /// The temporaries that would make the workspace outgrow the arguments.
  std::set<std::string> oversized_;
  std::map<std::vector<std::uint32_t>, double> known_;
};

} // namespace moa
