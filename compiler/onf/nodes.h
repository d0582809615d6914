#pragma once

#include "compiler/symbolic/expr.h"

#include <functional>
#include <vector>

namespace moa::onf {

/// The distinct nodes under `roots` that `keep` accepts, operands before their users. The operands of a node that it
/// turns down are not looked at. A pass over this list needs no recursion, however deep the formula is.
std::vector<Expr> nodesBottomUp(const std::vector<Expr> &roots, const std::function<bool(Expr)> &keep);

} // namespace moa::onf
