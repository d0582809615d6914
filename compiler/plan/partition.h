#pragma once

#include "compiler/plan/plan.h"
#include "compiler/symbolic/expr.h"
#include "compiler/symbolic/facts.h"

#include <vector>

namespace moa {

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
