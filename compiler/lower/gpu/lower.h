#pragma once

#include "compiler/onf/onf.h"
#include "compiler/plan/plan.h"
#include "compiler/schedule/machine.h"

#include <cstddef>
#include <string_view>

namespace moa::onf {

/// Fortran has no array of higher rank, so the offsets of those are flat.
constexpr std::size_t mostKeptAxes = 15;

struct GpuOptions {
  /// Keeps every operation in the spec's order: only independent elements are shared out.
  bool strict = false;
  /// Leaves gamma to a language that has arrays of several axes: see `intrinsics::isGamma`.
  bool keepsAxes = false;
};

/// Targets `openacc` and `fortran`: the plan lifted onto `<gangs, lanes>`.
///
/// The top level of `body` runs on the host. It holds Comments, Lets that read no array, and nests of Gangs loops.
/// That of `checks` may also hold Ifs around a Fail, whose conditions read at most one element of a Shared buffer.
/// A Task buffer has a constant size and belongs to one gang.
Kernel lowerGpu(const Plan &plan, const Machine &machine, const GpuOptions &options = {});

} // namespace moa::onf
