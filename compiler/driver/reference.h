#pragma once

#include "compiler/check/graph.h"
#include "compiler/driver/arguments.h"

#include <limits>

namespace moa::driver {

struct ReferenceOptions {
  /// If set, every rounding is disturbed by noise from this seed.
  std::optional<std::uint64_t> noiseSeed;
  /// A call that needs more operations than this, as `workOfVisit` counts them, ends with Status::NoMemory.
  double maxWork = std::numeric_limits<double>::infinity();
};

/// Roughly how many operations on elements it takes to compute the node once, given its operands. `extentOf` gives the
/// value of an extent.
double workOfVisit(const graph::Node &node, const std::function<std::int64_t(Expr)> &extentOf);

/// One node of the array graph on the values of its operands, by the runtime's operators. `shape` is the node's, and
/// `integerOf` evaluates its other formulas. Not for an Input, an Each or a Guard, which need more than that.
///
/// `noise`, if set, is the state of Monte Carlo arithmetic. Each operation that rounds is then given a random error a
/// few times as large as its own, so the change in a result shows how far another order of operations may move it,
/// cancellation included.
runtime::Array applyOperator(const graph::Node &node, const runtime::Shape &shape,
                             const std::vector<runtime::Array> &operands,
                             const std::function<std::int64_t(Expr)> &integerOf, std::optional<std::uint64_t> &noise);

/// Evaluates the array graph one whole array at a time. It shares no code with psi-reduction.
Outcome runReference(const graph::Kernel &kernel, const Arguments &arguments, const ReferenceOptions &options = {});

} // namespace moa::driver
