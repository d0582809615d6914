#include "compiler/dnf/faults.h"

#include "compiler/dnf/dnf.h"
#include "compiler/symbolic/walk.h"

#include <algorithm>
#include <limits>
#include <set>
#include <string>
#include <unordered_set>
#include <vector>

namespace moa::dnf {
namespace {

std::span<const Expr> strictOperands(Expr node) {
  if (node.op() == Op::Select) {
    return node.operands().first(1);
  }
  return node.op() == Op::Reduce ? node.operands().subspan(1, 1) : node.operands();
}

/// Simplification rewrites the nodes that can fault, so they are told apart by kind and array alone.
std::set<std::string> faultKinds(Expr formula) {
  std::set<std::string> kinds;
  alwaysEvaluates(formula, [&](Expr node) {
    if (node.op() == Op::Load) {
      kinds.insert("load " + node.name());
    } else if (isChecked(node) && !isConstant(node[0], 1)) {
      kinds.insert("check");
    } else if ((node.op() == Op::FloorDivide || node.op() == Op::Modulo) &&
               (!isConstant(node[1]) || isConstant(node[1], 0))) {
      kinds.insert("division");
    } else if (node.op() == Op::Reduce) {
      kinds.merge(faultKinds(node[2]));
    }
    return false;
  });
  return kinds;
}

} // namespace

bool alwaysEvaluates(Expr formula, const std::function<bool(Expr)> &test) {
  std::vector<Expr> pending{formula};
  std::unordered_set<Expr> seen{formula};
  while (!pending.empty()) {
    const Expr node = pending.back();
    pending.pop_back();
    if (test(node)) {
      return true;
    }
    for (const Expr operand : strictOperands(node)) {
      if (seen.insert(operand).second) {
        pending.push_back(operand);
      }
    }
  }
  return false;
}

bool losesFault(Expr original, Expr simplified) {
  return !std::ranges::includes(faultKinds(simplified), faultKinds(original));
}

Expr keepingFaults(Expr operand, Expr result) {
  if (isFloat(operand.type()) || !losesFault(operand, result)) {
    return result;
  }
  // True of every integer, but no simplifier looks through floating point.
  const Expr isFinite = less(cast(Type::F64, operand), realConstant(Type::F64, std::numeric_limits<double>::max()));
  return checked(isFinite, result);
}

Expr withoutPassedChecks(Expr formula) {
  return rewrite(formula, [](Expr node) { return isChecked(node) ? checked(node[0], node[1]) : node; });
}

} // namespace moa::dnf
