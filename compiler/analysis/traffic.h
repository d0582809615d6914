#pragma once

#include "compiler/analysis/scenario.h"
#include "compiler/check/graph.h"
#include "compiler/plan/plan.h"

/// How many bytes a kernel has to move, and how many its loops do move.
namespace moa::analysis {

/// The least that one array is read or written, in bytes.
struct LeastBytes {
  /// In sizes and scalar parameters.
  Expr formula;
  /// No closed formula was found, and this one counts the whole array.
  bool formulaIsBound = false;
  /// Counted element by element, where the sizes are known.
  std::optional<std::int64_t> number;
};

struct ArrayTraffic {
  std::string name;
  /// Or else a buffer, whose minimum is 0.
  bool isParameter = true;
  LeastBytes read;
  LeastBytes written;
  std::int64_t scheduledRead = 0;
  std::int64_t scheduledWritten = 0;
  /// The loops were followed to their ends, and move no more of this array than the minimum.
  bool movesEachElementOnce = false;
};

struct Traffic {
  /// The array parameters as declared, then the buffers that are moved.
  std::vector<ArrayTraffic> arrays;
  /// About data that was not given.
  std::vector<std::string> assumptions;
  /// Some loop was too long and irregular to follow to its end.
  bool isEstimate = false;
};

/// One call of a kernel, with every size fixed.
struct SizedCall {
  const Plan &plan;
  const onf::Kernel &loops;
  std::int64_t cacheBytes = 0;
  IntegerData data = {};
};

/// The formulas alone, for sizes that are not small.
Traffic trafficOf(const Plan &plan);

/// `general` is the plan with no size fixed. Each formula that is not marked as a bound gives its number.
Traffic trafficOf(const Plan &general, const SizedCall &call);

/// The intermediate arrays of one kind that an evaluation operator by operator would build.
struct EagerArrays {
  std::string kind;
  std::int64_t count = 0;
  /// A formula in sizes. An array inside an `each` counts once for each value of the indices that it depends on.
  Expr bytes;
};

/// Arrays whose shapes depend on data or on an index are left out, and so are those made of indices alone.
std::vector<EagerArrays> eagerArraysOf(const graph::Kernel &kernel);

} // namespace moa::analysis
