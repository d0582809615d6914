#pragma once

#include "compiler/onf/onf.h"
#include "compiler/schedule/lifting.h"
#include "compiler/schedule/machine.h"

#include <map>
#include <optional>
#include <string>
#include <vector>

namespace moa::onf {

/// How the first step of a nest, a stream, is split across tasks.
struct Split {
  /// The number of chunks. Where it is 1 nothing is split, and the task goes on to the other steps.
  Expr chunks;
  /// What `chunks` stands for, if it is a variable.
  Expr formula;
  /// For each stage of the stream, the buffer that holds the result of each chunk.
  std::map<std::string, Buffer> partials;
};

/// Chunks follow from the sizes alone, never from the number of threads, so that results repeat.
std::optional<Split> planSplit(const Nest &nest, const std::vector<Lifting> &liftings, const Machine &machine,
                               Program &program);

/// The nest that reduces the partial results of the chunks, and then does the steps that followed the stream.
/// The merge is itself a stream, over the chunks, and takes the same repair.
Nest mergeOf(const Nest &nest, const Split &split);

} // namespace moa::onf
