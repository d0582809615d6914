#pragma once

#include "compiler/plan/plan.h"
#include "compiler/symbolic/expr.h"
#include "compiler/symbolic/facts.h"

#include <string>
#include <unordered_map>
#include <vector>

namespace moa {

/// Where an element is spoiled, by kind. Both conditions may themselves be evaluated anywhere.
struct Faults {
  Expr outOfRange = boolConstant(false);
  Expr byZero = boolConstant(false);
};

Faults operator|(const Faults &left, const Faults &right);
/// The faults of any of the elements `0 <= index < extent`.
Faults faultsBelow(Expr index, Expr extent, const Faults &faults, const Facts &facts);

/// What a Load needs to know of a parameter or a stage.
struct LiveArray {
  /// Each from 0. Those of a parameter have no index.
  std::vector<Range> axes;
  /// Of the element at the indices of the axes.
  Faults faults = {};
};

using LiveArrays = std::unordered_map<std::string, LiveArray>;

struct Total {
  /// The formula's value wherever it has no fault. It is defined everywhere, and reads only live elements.
  Expr value;
  Faults faults = {};
  /// An Index that data can put anywhere in 64 bits, so that plain arithmetic on it could overflow.
  bool isUnbounded = false;
};

/// A formula of the DNF, made safe to evaluate wherever `facts` hold and the `products` that it adds do not overflow.
Total makeTotal(Expr formula, const Facts &facts, const LiveArrays &arrays, std::vector<Expr> &products);
/// Likewise, and kept between 0 and the bound that a check on it states.
Total makeTotalExtent(Expr extent, const Facts &facts, const LiveArrays &arrays, std::vector<Expr> &products);

} // namespace moa
