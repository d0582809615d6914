#pragma once

#include <cstddef>

// Every Expr lives in one pool for the whole process. Only one thread at a time may build or query expressions.

namespace moa {

/// Frees every node, for programs that compile without end. No Expr or Facts made before may be used afterwards.
void resetExpressionPool();

std::size_t expressionCount();

} // namespace moa
