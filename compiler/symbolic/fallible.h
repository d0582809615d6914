#pragma once

#include "compiler/symbolic/expr.h"

// In the DNF a formula may fault, and an identity such as `x - x = 0` would take the fault away with the operand.

namespace moa {

/// Those of `operands` that are evaluated whenever a node such as `node` is: not a branch, nor a reduction's term.
std::span<const Expr> strictOperands(Expr node, std::span<const Expr> operands);
inline std::span<const Expr> strictOperands(Expr node) { return strictOperands(node, node.operands()); }

/// Whether `test` holds for a node that is evaluated whenever `formula` is: not in a branch, nor in a reduction's term.
bool alwaysEvaluates(Expr formula, const std::function<bool(Expr)> &test);

/// The outermost reads, intrinsics and integer divisions that `formula` always evaluates, and the selections and
/// reductions that it always evaluates and that hold one.
std::vector<Expr> fallibleParts(Expr formula);

/// Whether the two are one node, or divisions by one divisor.
bool faultsAlike(Expr part, Expr other);

/// Whether `result` lacks a fallible part of one of `operands`, other than those that `isHarmless` accepts.
bool dropsFault(std::span<const Expr> operands, Expr result, const std::function<bool(Expr)> &isHarmless = {});

} // namespace moa
