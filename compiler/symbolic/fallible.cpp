#include "compiler/symbolic/fallible.h"

#include "compiler/symbolic/traits.h"
#include "compiler/symbolic/walk.h"

#include <algorithm>

namespace moa {
namespace {

bool hasFallibleBranch(Expr node) {
  const std::span<const Expr> lazy = node.operands().subspan(node.op() == Op::Select ? 1 : 2);
  return std::ranges::any_of(lazy, isFallible);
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

std::vector<Expr> fallibleParts(Expr formula) {
  std::vector<Expr> parts;
  ExprSet seen;
  for (std::vector<Expr> pending{formula}; !pending.empty();) {
    const Expr node = pending.back();
    pending.pop_back();
    if (!isFallible(node) || !seen.insert(node)) {
      continue;
    }
    const bool isRead = node.op() == Op::Load || node.op() == Op::Intrinsic;
    const bool isLazy = node.op() == Op::Select || node.op() == Op::Reduce;
    if (isRead || mayDivideByZero(node) || (isLazy && hasFallibleBranch(node))) {
      parts.push_back(node);
    }
    if (!isRead) {
      pending.insert(pending.end(), strictOperands(node).begin(), strictOperands(node).end());
    }
  }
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
