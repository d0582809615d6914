#pragma once

#include "compiler/symbolic/expr.h"

#include <optional>

// An Index expression is a polynomial whose atoms are variables, div, mod, min, max, selections and data terms.

namespace moa {

/// The monomials whose sum is `index`, each with its coefficient. None for 0.
std::vector<Expr> termsOf(Expr index);

struct Linear {
  Expr slope;
  Expr rest;
};

/// `index` as `slope * variable + rest`, if neither part then uses the variable.
std::optional<Linear> linearIn(Expr index, Expr variable);

/// The row-major offset of `indices` in `shape`.
Expr gamma(const std::vector<Expr> &indices, const std::vector<Expr> &shape);

Expr productOf(const std::vector<Expr> &indices);

/// An upper bound of `index`, a formula in sizes alone, that never falls as a size grows.
Expr monotoneBound(Expr index);

} // namespace moa
