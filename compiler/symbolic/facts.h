#pragma once

#include "compiler/symbolic/expr.h"

#include <memory>
#include <optional>

namespace moa {

/// What is known at one place in a program. A value, cheap to copy: a scope extends its own copy.
class Facts {
public:
  Facts();

  [[nodiscard]] Facts assuming(Expr condition) const;
  /// With `begin <= variable < end`.
  [[nodiscard]] Facts within(Expr variable, Expr begin, Expr end) const;

  /// False means "not proved", never "disproved".
  [[nodiscard]] bool proves(Expr condition) const;
  /// An expression of any type with the same value here: decided conditions, min, max, div and mod are gone.
  [[nodiscard]] Expr simplify(Expr value) const;
  /// q with `q * divisor == dividend`, if the facts show that there is one.
  [[nodiscard]] std::optional<Expr> exactQuotient(Expr dividend, Expr divisor) const;
  /// A formula in sizes alone that is at least `index` here.
  [[nodiscard]] std::optional<Expr> upperBoundInSizes(Expr index) const;

private:
  struct Known;
  std::shared_ptr<const Known> known_;
};

} // namespace moa
