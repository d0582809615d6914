#pragma once

#include "compiler/check/graph.h"
#include "runtime/array.h"

#include <cstdint>
#include <functional>
#include <vector>

namespace moa::driver {

/// One node of the array graph on the values of its operands, by the runtime's operators. `shape` is the node's, and
/// `integerOf` evaluates its other formulas. Not for an Input, an Each or a Guard, which need more than that.
runtime::Array applyOperator(const graph::Node &node, const runtime::Shape &shape,
                             const std::vector<runtime::Array> &operands,
                             const std::function<std::int64_t(Expr)> &integerOf);

} // namespace moa::driver
