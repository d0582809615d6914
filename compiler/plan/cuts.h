#pragma once

#include "compiler/symbolic/expr.h"
#include "compiler/symbolic/facts.h"

#include <vector>

namespace moa {

/// `cause` takes one branch for the indices below `at`, and another from there on.
struct Cut {
  Expr at;
  /// A comparison, min, max or mod.
  Expr cause;
};

/// The nodes of `body` that use `index` and whose other parts could be computed before its loop, outermost first.
/// Those parts use no variable of `varying`.
std::vector<Expr> choicesAlong(Expr body, Expr index, const std::vector<Expr> &varying);

/// Where those choices change along `index`, whose range `facts` know. A mod is cut only at 0 and at its divisor.
std::vector<Cut> cutsOf(Expr body, Expr index, const Facts &facts, const std::vector<Expr> &varying);

} // namespace moa
