#pragma once

#include "compiler/program/program.h"
#include "compiler/schedule/schedule.h"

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
  /// For each outer axis, a bound in sizes on its extent.
  std::vector<Expr> extents;

  [[nodiscard]] const std::string &name() const { return steps.front().name; }
};

/// The axes of a step that tasks can share out.
std::vector<Range> outerRangesOf(const Step &step, const Facts &facts);

/// Takes the steps out of `program`. The nests run in order. `fuses` is asked of each step, and told whether it may.
std::vector<Nest> fuseIntoNests(Program &program, const std::function<bool(const Step &, bool mayFuse)> &fuses);
std::vector<Nest> fuseIntoNests(Program &program, const Schedule &schedule);

/// The nest of one step, whose results others read.
Nest nestOf(const Step &step, Program &program);

/// The first step that goes through its axis block by block. Null if there is none.
const Step *blockedFoldOf(const Nest &nest);

/// The loads of a fold that read a whole row for each value of its index.
std::vector<Expr> rowLoadsOf(const Step &fold, const Nest &nest);

} // namespace moa
