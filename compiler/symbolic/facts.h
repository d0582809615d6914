#pragma once

#include "compiler/symbolic/expr.h"

#include <memory>
#include <optional>

namespace moa {

class Knowledge;

/// What is known at one place in a program. A value, cheap to copy: a scope extends its own copy.
class Facts {
public:
  Facts();

  /// As in `requires`, assuming `a mod b == 0` of sizes also assumes that b is not 0.
  [[nodiscard]] Facts assuming(Expr condition) const;
  /// With `begin <= variable < end`, on top of what is known of the variable.
  [[nodiscard]] Facts within(Expr variable, Expr begin, Expr end) const;

  /// Without what is known of `variable`, for a scope that binds it again.
  [[nodiscard]] Facts forgetting(Expr variable) const;

  /// False means "not proved", never "disproved".
  [[nodiscard]] bool proves(Expr condition) const;
  /// An expression of any type with the same value here: decided conditions, min, max, div and mod are gone. Each
  /// Load stays as safe in a branch that is not selected as it was.
  [[nodiscard]] Expr simplify(Expr value) const;
  /// `simplify` for a formula of the DNF that may fault: the result faults wherever `value` does.
  [[nodiscard]] Expr simplifyKeepingFaults(Expr value) const;
  /// q with `q * divisor == dividend`, if the facts show that there is one.
  [[nodiscard]] std::optional<Expr> exactQuotient(Expr dividend, Expr divisor) const;
  /// A formula in sizes alone that is at least `index` here.
  [[nodiscard]] std::optional<Expr> upperBoundInSizes(Expr index) const;

private:
  explicit Facts(std::shared_ptr<const Knowledge> known) : known_(std::move(known)) {}

  std::shared_ptr<const Knowledge> known_;
};

} // namespace moa
