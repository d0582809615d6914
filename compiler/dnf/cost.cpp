#include "compiler/dnf/cost.h"

#include "compiler/dnf/dnf.h"
#include "compiler/symbolic/traits.h"

#include <algorithm>

namespace moa::dnf {
namespace {

std::int64_t saturatingSum(std::int64_t left, std::int64_t right) {
  return std::min(left + right, std::int64_t{1} << 40);
}

/// `cost`, that of the operands, with the node's own operation.
Cost withOperation(Cost cost, Expr node) {
  cost.readsData = cost.readsData || node.op() == Op::Load;
  cost.usesIndex = cost.usesIndex || (node.op() == Op::Variable && node.serial() != 0);
  const bool computes = isArithmetic(node.op()) || (node.op() == Op::Intrinsic && !isChecked(node));
  if (node.op() == Op::Reduce) {
    ++cost.operations;
    cost.slow = true;
  } else if (node.type() == Type::Index) {
    cost.integerOperations = 0;
  } else if (computes && !isFloat(node.type())) {
    cost.integerOperations += cost.readsData ? 1 : 0;
  } else if (computes && (cost.readsData || cost.usesIndex)) {
    ++cost.operations;
    cost.slow = cost.slow || isSlow(node.op());
  }
  return cost;
}

} // namespace

const Cost &CostModel::of(Expr formula) {
  if (const auto found = known_.find(formula); found != known_.end()) {
    return found->second;
  }
  Cost cost;
  for (const Expr operand : formula.operands()) {
    const Cost &part = of(operand);
    cost.nodes = saturatingSum(cost.nodes, part.nodes);
    cost.operations = saturatingSum(cost.operations, part.operations);
    cost.integerOperations = saturatingSum(cost.integerOperations, part.integerOperations);
    cost.slow = cost.slow || part.slow;
    cost.readsData = cost.readsData || part.readsData;
    cost.usesIndex = cost.usesIndex || part.usesIndex;
  }
  return known_.emplace(formula, withOperation(cost, formula)).first->second;
}

} // namespace moa::dnf
