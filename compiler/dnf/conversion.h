#pragma once

#include "compiler/symbolic/expr.h"
#include "compiler/symbolic/signature.h"

namespace moa::dnf {

/// `value` as it reads after a store to `target`. What is loaded from a parameter of that type needs no rounding.
Expr convertedTo(Type target, Expr value, const Signature &signature);

} // namespace moa::dnf
