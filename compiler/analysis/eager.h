#pragma once

#include "compiler/check/graph.h"

#include <cstdint>
#include <string>
#include <vector>

namespace moa::analysis {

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
