#pragma once

#include "compiler/symbolic/expr.h"

#include <optional>

namespace moa {

/// How far `offset` moves when `index` moves by 1, away from where a clamp or a mod takes effect.
std::optional<Expr> gammaDifference(Expr offset, Expr index);

} // namespace moa
