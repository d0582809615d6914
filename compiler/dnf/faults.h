#pragma once

#include "compiler/symbolic/walk.h"

namespace moa::dnf {

/// `result`, made to evaluate `operand` if an identity such as `0 * x = 0` has taken a fault of the operand away.
Expr keepingFaults(Expr operand, Expr result);

/// `substitute`, with the faults of `formula` kept where its parts then cancel.
Expr substituteKeepingFaults(Expr formula, const Substitution &replacements);

/// `formula` without the checks whose conditions have become true.
Expr withoutPassedChecks(Expr formula);

} // namespace moa::dnf
