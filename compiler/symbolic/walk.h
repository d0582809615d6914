#pragma once

#include "compiler/symbolic/expr.h"

#include <functional>
#include <unordered_map>
#include <vector>

namespace moa {

using Substitution = std::unordered_map<Expr, Expr>;

/// Replaces all the keys at once. A key may be any expression. A Reduce hides its own index, and has it renamed
/// where it would capture a variable of a replacement.
Expr substitute(Expr root, const Substitution &replacements);

/// Rebuilds `root` from the leaves up, calling `rule` once on each distinct node after its operands are done.
Expr rewrite(Expr root, const std::function<Expr(Expr)> &rule);

/// Calls `enter` once on each distinct node, users first. Its operands are skipped where `enter` returns false.
void visit(Expr root, const std::function<bool(Expr)> &enter);

/// The distinct nodes with operator `op`, operands before their users.
std::vector<Expr> collect(Expr root, Op op);

} // namespace moa
