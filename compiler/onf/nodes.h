#pragma once

#include "compiler/symbolic/walk.h"

#include <functional>
#include <vector>

namespace moa::onf {

/// The distinct nodes under `roots` that `keep` accepts, operands before their users. The operands of a node that it
/// turns down are not looked at. A pass over this list needs no recursion, however deep the formula is.
std::vector<Expr> nodesBottomUp(const std::vector<Expr> &roots, const std::function<bool(Expr)> &keep);

/// `substitute` for a large table of variables: it takes time only for those that `value` uses.
Expr substituteVariables(Expr value, const Substitution &variables);

/// A selection on `0 < extent`. Nothing that reads memory may leave its first branch, which may be all that keeps a
/// load off an empty array. The branches of any other selection may be computed ahead of it.
bool isExtentGuard(Expr node);

} // namespace moa::onf
