#pragma once

#include "compiler/symbolic/walk.h"

namespace moa {

/// The distinct nodes under `roots` that `keep` accepts, operands before their users. The operands of a node that it
/// turns down are not looked at. A pass over this list needs no recursion, however deep the formula is.
std::vector<Expr> nodesBottomUp(std::span<const Expr> roots, const std::function<bool(Expr)> &keep);
inline std::vector<Expr> nodesBottomUp(Expr root, const std::function<bool(Expr)> &keep) {
  return nodesBottomUp(std::span(&root, 1), keep);
}

/// `substitute` for a large table of variables: it takes time only for those that `value` uses.
Expr substituteVariables(Expr value, const Substitution &variables);

} // namespace moa
