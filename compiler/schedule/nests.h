#pragma once

#include "compiler/program/program.h"

#include <set>
#include <string>
#include <vector>

namespace moa {

/// Steps that share their outer axes, so that one task can take a block of those axes through all of them.
struct Nest {
  /// Rectangular, and among the ranges of every stage. All other axes are taken whole.
  std::vector<Range> outer;
  std::vector<Step> steps;
  /// The arrays that exist only as a block within a task. Every array that a stream writes is one.
  std::set<std::string> contracted;
};

/// The axes of a step that tasks can share out.
std::vector<Range> outerRangesOf(const Step &step, const Facts &facts);

/// Takes the steps out of `program`. The nests run in order.
std::vector<Nest> fuseIntoNests(Program &program);

} // namespace moa
