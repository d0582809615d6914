#pragma once

#include "compiler/symbolic/expr.h"
#include "compiler/symbolic/walk.h"

#include "compiler/onf/onf.h"
#include "compiler/plan/plan.h"
#include <functional>
#include <optional>
#include <vector>

namespace moa::onf {

/// `width` consecutive values of `index`, of which the first `count` exist.
struct Lanes {
  Expr index;
  int width = 1;
  Expr count;
};

/// Whether the vector library has the operation. The others are done lane by lane.
bool hasVectorForm(Expr node);

/// `value`, whose loads have offsets, for all the lanes at once. `given` maps variables to vectors.
Expr vectorize(Expr value, const Lanes &lanes, const Substitution &given = {});

/// True in the lanes that exist.
Expr liveLanes(const Lanes &lanes);

/// `accumulator` with `term` reduced into it, by a multiply-add where that applies.
Expr accumulated(Op reducer, Expr accumulator, Expr term);
bool fusesTerm(Op reducer, Expr term);

/// Vectors whose lane k, counted across them, is the reduction of the lanes of `vectors[k]`. The whole tile goes
/// through one tree, so each takes about one step where a tree of its own would take log(width).
std::vector<Expr> foldLanes(Op reducer, std::vector<Expr> vectors);

/// Has the scalars of `block` go through the vector form of each function that has one, which rounds unlike libm. The
/// DNF repeats a function of sizes and scalar parameters at each use, so one that `plan` has checked stays as it is.
void useVectorFunctions(Block &block, const Plan &plan);

} // namespace moa::onf
