#pragma once

#include "compiler/schedule/sweeps.h"

#include <map>

namespace moa {

/// Values for sizes that the program leaves open.
using AssumedSizes = std::map<std::string, std::int64_t>;

/// An extent that no size settles is taken to be this long, whatever it is called.
constexpr double usualExtent = 1024;
/// Or this, if a fold takes the axis whole for each term.
constexpr double usualCellExtent = 128;

/// The value of a formula in sizes, if `sizes` settle it.
std::optional<double> valueAt(Expr extent, const AssumedSizes &sizes);

/// That, or else what it is taken to be: `usual`, or more for a product of sizes.
double assumedExtent(Expr extent, const AssumedSizes &sizes, double usual = usualExtent);
double assumedBytes(const Array &array, const AssumedSizes &sizes);

struct Cost {
  /// What the cores spend on loads and arithmetic, in cycles.
  double arithmetic = 0;
  /// What that would be if no lane were idle.
  double usefulArithmetic = 0;
  /// Into or out of the first cache, and the second.
  double level2Bytes = 0;
  double memoryBytes = 0;
  double blocks = 1;
  /// From start to end.
  double cycles = 0;
};

/// The one cost model: the time that a nest takes under a lifting. It counts, and runs nothing.
class CostModel {
public:
  CostModel(const NestView &view, const AssumedSizes &sizes, double cellExtent = usualCellExtent);

  [[nodiscard]] bool isKnown(Expr index) const { return known_.contains(index); }
  /// The same model with another extent for one axis.
  [[nodiscard]] CostModel assuming(Expr index, double extent) const;

  [[nodiscard]] Cost predict(const Lifting &lifting) const;
  /// The share of one sweep, if it were tiled so.
  [[nodiscard]] double cyclesOf(const Sweep &sweep, const Tiling &tiling, const Lifting &lifting) const;

private:
  class Walk;

  const NestView *view_;
  const AssumedSizes *sizes_;
  ExprMap<double> extents_;
  ExprSet known_;
};

/// A few words for the dump.
std::string describe(const Cost &cost);

} // namespace moa
