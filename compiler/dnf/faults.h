#pragma once

#include "compiler/symbolic/walk.h"

#include <functional>

namespace moa::dnf {

/// Whether `test` holds for a node that is evaluated whenever `formula` is: not in a branch, nor in a reduction's term.
bool alwaysEvaluates(Expr formula, const std::function<bool(Expr)> &test);

/// `result`, made to evaluate `operand` if an identity such as `0 * x = 0` has taken a fault of the operand away.
Expr keepingFaults(Expr operand, Expr result);

/// `substitute`, with the faults of `formula` kept where its parts then cancel.
Expr substituteKeepingFaults(Expr formula, const Substitution &replacements);

/// `formula` without the checks whose conditions have become true.
Expr withoutPassedChecks(Expr formula);

} // namespace moa::dnf
