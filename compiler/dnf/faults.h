#pragma once

#include "compiler/symbolic/expr.h"

#include <functional>

namespace moa::dnf {

/// Whether `test` holds for a node that is evaluated whenever `formula` is: not in a branch, nor in a reduction's term.
bool alwaysEvaluates(Expr formula, const std::function<bool(Expr)> &test);

/// Whether `simplified`, derived from `original`, has lost a Load, a division or a check that could fault.
bool losesFault(Expr original, Expr simplified);

/// `result`, made to evaluate `operand` if an identity such as `0 * x = 0` has taken a fault of the operand away.
Expr keepingFaults(Expr operand, Expr result);

/// `formula` without the checks whose conditions have become true.
Expr withoutPassedChecks(Expr formula);

} // namespace moa::dnf
