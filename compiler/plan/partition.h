#pragma once

#include "compiler/plan/plan.h"

namespace moa {

/// `cause` takes one branch for the indices below `at`, and another from there on.
struct Cut {
  Expr at;
  /// A comparison, min, max or mod.
  Expr cause;
};

/// Where the choices in `body` change along `index`, whose range `facts` know. A mod is cut only at 0 and at its
/// divisor. No cut uses a variable of `varying`.
std::vector<Cut> cutsOf(Expr body, Expr index, const Facts &facts, const std::vector<Expr> &varying);

/// Part of a range, with the body as it simplifies there. It is empty where `end <= begin`.
struct Piece {
  Expr begin;
  Expr end;
  Expr body;
};

/// Cuts `range` where a selection, min, max or mod in `body` changes branch, so that no piece has to decide it per
/// element. The pieces tile the range in order; there is at least one, and at most 16. No cut uses a variable of
/// `varying`. `facts` need not know `range`.
std::vector<Piece> partition(const Range &range, Expr body, const Facts &facts, const std::vector<Expr> &varying = {});

} // namespace moa
