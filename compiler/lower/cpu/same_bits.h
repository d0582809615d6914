#pragma once

#include "compiler/onf/onf.h"
#include "compiler/program/program.h"

#include <cstdint>
#include <set>
#include <string>
#include <vector>

// Note: a value has the same bits wherever it is read.
//
// A stored value has. One that is computed again has them if each computation does the same operations in the same
// order. Scalar functions see to that by having one form. For reductions it is checked: each tile says how it sums,
// and a value that two tiles sum differently is lowered again with its terms first to last, or else is stored.
// What the checks compute too is left exactly as written: see Definition::isChecked.

namespace moa::onf {

/// Gives at least the order `Steady` to each floating-point reduction that is a local, and of which an element may be
/// computed twice. Those named in `firstToLast` get that order.
void fixOrders(Program &program, const std::set<std::string> &firstToLast);

/// All that decides how a tile rounds a reduction.
struct Summation {
  Type type = Type::F32;
  /// How many sums take terms in turn, in the lanes and in registers.
  int lanes = 1;
  int chains = 1;
  /// Whether a long run of terms is added in groups.
  bool isGrouped = false;
  /// Whether a term is a product that is added before it is rounded.
  bool isFused = false;
  /// The terms between two additions to an f64 total, if there is one.
  std::int64_t span = 0;

  friend bool operator==(const Summation &, const Summation &) = default;
};

struct Computation {
  std::string value;
  /// Where it runs: a conjunction.
  Expr when;
  Summation summation;
};

/// The values that one call may sum in two ways.
std::set<std::string> roundedInTwoWays(const std::vector<Computation> &computations);

/// Has the scalars of `block` go through the vector form of each function that has one, which rounds unlike libm. The
/// DNF repeats a function of sizes and scalar parameters at each use, so one that `plan` has checked stays as it is.
void useVectorFunctions(Block &block, const Plan &plan);

} // namespace moa::onf
