#pragma once

#include "compiler/symbolic/expr.h"
#include "compiler/symbolic/knowledge.h"

#include <optional>
#include <span>
#include <string_view>

namespace moa {

/// Beyond every size, with room left to add one. The rules keep a min or max that cuts 64-bit data off here.
inline constexpr std::int64_t farthestIndex = std::int64_t{1} << 61;

/// A rewrite of one scalar node whose operands are already simple.
struct SimplifierRule {
  std::string_view equation;
  bool (*matches)(Expr node);
  /// Unset where the facts do not allow it.
  Expr (*apply)(Expr node, const Knowledge &known);
};

/// In the order in which they are tried.
std::span<const SimplifierRule> simplifierRules();

std::optional<Expr> exactQuotientOf(Expr dividend, Expr divisor, const Knowledge &known);

} // namespace moa
