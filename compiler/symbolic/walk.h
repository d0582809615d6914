#pragma once

#include "compiler/symbolic/expr_map.h"

namespace moa {

using Substitution = ExprMap<Expr>;
/// Makes a node again on other operands, as `withOperands` does.
using Rebuilder = std::function<Expr(Expr original, std::span<const Expr> operands)>;

/// Replaces all the keys at once. A key may be any expression. A Reduce hides its own index, and has it renamed
/// where it would capture a variable of a replacement.
Expr substitute(Expr root, const Substitution &replacements, const Rebuilder &rebuilder = {});

/// Rebuilds `root` from the leaves up, calling `rule` once on each distinct node after its operands are done. A node
/// that then folds to something else, such as one of those operands, has nothing left for the rule to see.
Expr rewrite(Expr root, const std::function<Expr(Expr)> &rule);

/// Calls `enter` once on each distinct node, users first. Its operands are skipped where `enter` returns false.
void visit(Expr root, const std::function<bool(Expr)> &enter);

/// Whether `root` has no more than `count` distinct nodes.
bool hasAtMost(std::size_t count, Expr root);

/// The distinct nodes with operator `op`, operands before their users.
std::vector<Expr> collect(Expr root, Op op);

/// The distinct Loads of several formulas, oldest first.
std::vector<Expr> loadsAmong(std::span<const Expr> formulas);

/// The distinct parts of `a op b op …`, from left to right: the conjuncts for And.
std::vector<Expr> partsJoinedBy(Op op, Expr root);

/// Whether `test` holds for some node.
bool hasNode(Expr root, const std::function<bool(Expr)> &test);

/// The distinct nodes under `roots` that `keep` accepts, operands before their users. The operands of a node that it
/// turns down are not looked at. A pass over this list needs no recursion, however deep the formula is.
std::vector<Expr> nodesBottomUp(std::span<const Expr> roots, const std::function<bool(Expr)> &keep);
inline std::vector<Expr> nodesBottomUp(Expr root, const std::function<bool(Expr)> &keep) {
  return nodesBottomUp(std::span(&root, 1), keep);
}

/// `substitute` for a large table of variables: it takes time only for those that `value` uses.
Expr substituteVariables(Expr value, const Substitution &variables);

} // namespace moa
