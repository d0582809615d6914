#pragma once

#include "compiler/symbolic/expr.h"
#include "compiler/symbolic/knowledge.h"

namespace moa {

/// Applies the rules from the leaves up, with the facts that hold at each place.
Expr simplifyWith(const KnowledgePointer &known, Expr value, bool keepsFaults);

} // namespace moa
