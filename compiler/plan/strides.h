#pragma once

#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/walk.h"

namespace moa {

/// How far `offset` moves when `index` moves by 1, away from where a clamp or a mod takes effect.
inline std::optional<Expr> gammaDifference(Expr offset, Expr index) {
  if (const std::optional<Linear> linear = linearIn(offset, index)) {
    return linear->slope;
  }
  const Expr inside = rewrite(offset, [&](Expr node) {
    const bool bends = node.op() == Op::Min || node.op() == Op::Max || node.op() == Op::Modulo;
    return bends && node[0].uses(index) != node[1].uses(index) ? node[node[0].uses(index) ? 0 : 1] : node;
  });
  const std::optional<Linear> linear = linearIn(inside, index);
  return linear ? std::optional(linear->slope) : std::nullopt;
}

} // namespace moa
