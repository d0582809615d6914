#pragma once

#include "compiler/plan/plan.h"
#include "compiler/symbolic/walk.h"

#include <array>
#include <string>
#include <unordered_map>

namespace moa::analysis {

/// Whether the value follows from indices, sizes and integer data alone.
bool isIntegerFormula(Expr value);

/// Finds where a formula of the plan is 0 for all finite data, as `exp(where(i < n, x, -inf)) * y` is from n on.
class VanishingTerms {
public:
  explicit VanishingTerms(const Plan &plan);

  /// A condition that `isIntegerFormula`.
  Expr whereZero(Expr value) { return where(value, false); }

private:
  Expr where(Expr value, bool isMinusInfinity);
  Expr derive(Expr value, bool isMinusInfinity);

  std::unordered_map<std::string, const Definition *> stages_;
  std::array<Substitution, 2> done_;
};

} // namespace moa::analysis
