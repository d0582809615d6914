#pragma once

#include "compiler/schedule/cost.h"
#include "compiler/schedule/placement.h"

namespace moa {

/// The one decision to store a stage or to compute it where it is read.
class PlacementChooser {
public:
  PlacementChooser(const Program &program, const Machine &machine, const AssumedSizes &sizes, bool isForGpu);

  /// Root if the stage is best left a step, which may yet be fused.
  Placement cheapest(const Producer &producer);

private:
  [[nodiscard]] double bytesOf(const Array &array) const { return assumedBytes(array, sizes_); }
  [[nodiscard]] bool mustHost(const Producer &producer) const;
  double cyclesOf(const std::vector<Step> &steps, Program &program);
  double cyclesIfStored(const Producer &producer);

  const Machine &machine_;
  const AssumedSizes &sizes_;
  bool isForGpu_;
  /// The temporaries that would make the workspace outgrow the arguments.
  std::set<std::string> oversized_;
  std::map<std::vector<std::uint32_t>, double> known_;
};

} // namespace moa
