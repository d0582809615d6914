#include "compiler/symbolic/fallible.h"

#include "compiler/symbolic/traits.h"
#include "compiler/symbolic/walk.h"

namespace moa {
namespace {

/// `visit`, for the nodes that are evaluated whenever `formula` is.
void visitStrictly(Expr formula, const std::function<bool(Expr)> &enter) {
  ExprSet seen;
  for (SmallVector<Expr, 32> pending{formula}; !pending.empty();) {
    if (const Expr node = pending.pop(); seen.insert(node) && enter(node)) {
      pending.append(strictOperands(node));
    }
  }
}

} // namespace

bool faultsAlike(Expr part, Expr other) {
  return part == other || (mayDivideByZero(part) && mayDivideByZero(other) && part[1] == other[1]);
}

std::span<const Expr> strictOperands(Expr node, std::span<const Expr> operands) {
  if (node.op() == Op::Select) {
    return operands.first(1);
  }
  return node.op() == Op::Reduce ? operands.subspan(1, 1) : operands;
}

bool alwaysEvaluates(Expr formula, const std::function<bool(Expr)> &test) {
  bool found = false;
  visitStrictly(formula, [&](Expr node) {
    found = found || test(node);
    return !found;
  });
  return found;
}

std::vector<Expr> fallibleParts(Expr formula) {
  std::vector<Expr> parts;
  visitStrictly(formula, [&](Expr node) {
    const bool isRead = node.op() == Op::Load || node.op() == Op::Intrinsic;
    const std::span<const Expr> lazy =
        node.op() == Op::Reduce ? node.operands().last(1) : node.operands().subspan(strictOperands(node).size());
    if (isRead || mayDivideByZero(node) || std::ranges::any_of(lazy, isFallible)) {
      parts.push_back(node);
    }
    return !isRead && isFallible(node);
  });
  return parts;
}

bool dropsFault(std::span<const Expr> operands, Expr result, const std::function<bool(Expr)> &isHarmless) {
  return std::ranges::any_of(operands, [&](Expr operand) {
    if (!isFallible(operand) || operand == result || std::ranges::count(strictOperands(result), operand) > 0) {
      return false;
    }
    const std::vector<Expr> kept = fallibleParts(result);
    return std::ranges::any_of(fallibleParts(operand), [&](Expr part) {
      return std::ranges::none_of(kept, [&](Expr other) { return faultsAlike(part, other); }) &&
             !(isHarmless && isHarmless(part));
    });
  });
}

} // namespace moa
