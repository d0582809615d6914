#pragma once

#include "compiler/check/graph.h"
#include "compiler/driver/arguments.h"

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <vector>

namespace moa::driver {

/// The first offset at which the bits differ. All NaNs count as equal.
std::optional<std::int64_t> firstDifference(const runtime::Array &left, const runtime::Array &right);

/// The largest difference between elements that are both finite.
double largestError(const runtime::Array &left, const runtime::Array &right);

/// Decides whether results that were computed in another order agree with the reference.
///
/// No fixed tolerance can: under cancellation it is too tight, and otherwise so loose that it hides a lost term. So
/// the reference is run again with noisy rounding, and an element may be off by a few times what the noise moves it.
/// One run may move an element little by chance, so more are made, up to a limit, while any element disagrees.
class RoundingJudge {
public:
  /// `expected` holds the live entries of each parameter. Noise can move an extent, so a run is given `maxWork`.
  RoundingJudge(const graph::Kernel &kernel, const Arguments &arguments, std::vector<runtime::Array> expected,
                double maxWork = std::numeric_limits<double>::infinity());

  struct Excess {
    std::int64_t offset;
    double allowed;
  };

  /// The first element of a parameter that rounding cannot explain.
  std::optional<Excess> firstExcess(std::size_t parameter, const runtime::Array &actual);
  /// After `firstExcess`: the largest ratio of an element's error to what the runs so far allow it.
  double largestShare(std::size_t parameter, const runtime::Array &actual);

private:
  [[nodiscard]] std::vector<runtime::Array> rerun(const Arguments &arguments, std::optional<std::uint64_t> seed) const;
  void addNoisyRun();
  [[nodiscard]] double allowance(std::size_t parameter, std::int64_t offset) const;
  bool skipsMaskedNaN(std::size_t parameter, const runtime::Array &actual, std::int64_t offset);

  const graph::Kernel &kernel_;
  const Arguments &arguments_;
  std::vector<runtime::Array> expected_;
  double maxWork_;
  /// For each parameter, the most that the noise has moved each element, and the median of that.
  std::vector<std::vector<double>> spread_;
  std::vector<double> typicalSpread_;
  int noisyRuns_ = 0;
  /// The results with the inputs' NaNs replaced, by one number and then by another.
  std::vector<std::vector<runtime::Array>> withoutNaNs_;
};

} // namespace moa::driver
