#include "compiler/lower/entry.h"

#include "compiler/lower/naming.h"
#include "compiler/lower/plain.h"
#include "compiler/onf/overflow.h"
#include "compiler/symbolic/nodes.h"

#include <algorithm>

namespace moa::onf {
namespace {

/// That evaluating `root` divides by no zero, outside the branches that it does not select.
Expr isDefined(Expr root) {
  Substitution defined;
  for (const Expr node : nodesBottomUp(root, [](Expr) { return true; })) {
    Expr condition = boolConstant(true);
    if (node.op() == Op::Select) {
      condition = both(defined.at(node[0]), select(node[0], defined.at(node[1]), defined.at(node[2])));
    } else if (node.op() == Op::Reduce) {
      const Expr term = defined.at(node[2]);
      condition = both(defined.at(node[1]), isConstant(term, 1) ? term : reduce(Op::And, node[0], node[1], term));
    } else {
      for (const Expr operand : node.operands()) {
        condition = both(condition, defined.at(operand));
      }
    }
    if ((node.op() == Op::FloorDivide || node.op() == Op::Modulo) && isInteger(node.type())) {
      condition = both(condition, binary(Op::NotEqual, node[1], integerConstant(node.type(), 0)));
    }
    defined.emplace(node, condition);
  }
  return defined.at(root);
}

/// Whether `node` may leave 64 bits although the sizes are within their limit.
bool mayOutgrowSizes(Expr node) {
  const bool isSum = node.op() == Op::Add || node.op() == Op::Subtract;
  if (node.type() != Type::Index || (!isSum && node.op() != Op::Multiply)) {
    return false;
  }
  const auto isWide = [](Expr variable) { return variable.type() == Type::I64; };
  return std::ranges::any_of(node.freeVariables(), isWide) || (!isSum && !isConstant(node[1], -1));
}

void failIf(Expr condition, Status status, Block &block) {
  if (condition != boolConstant(false)) {
    block.emplace_back(If{condition, {Fail{status}}});
  }
}

} // namespace

Expr isOversized(const Signature &signature) {
  std::vector<Expr> formulas = signature.products;
  for (const Size &size : signature.sizes) {
    if (!size.fixed) {
      formulas.push_back(size.variable);
    }
  }
  for (const Parameter &parameter : signature.parameters) {
    Expr elements = indexConstant(1);
    for (const Expr extent : parameter.storage) {
      // An empty array still has strides.
      elements = elements * (isConstant(extent, 0) ? indexConstant(1) : extent);
    }
    formulas.push_back(elements);
  }
  for (const Precondition &precondition : signature.preconditions) {
    visit(precondition.holds, [&](Expr node) {
      if (mayOutgrowSizes(node)) {
        formulas.push_back(node);
      }
      return !mayOutgrowSizes(node);
    });
  }
  return mayOverflow(formulas);
}

Expr hasNegativeSize(const Signature &signature) {
  Expr condition = boolConstant(false);
  for (const Size &size : signature.sizes) {
    condition = either(condition, less(size.variable, indexConstant(0)));
  }
  return condition;
}

Block lowerEntryChecks(const Signature &signature) {
  Block block;
  failIf(hasNegativeSize(signature), Status::BadSize, block);
  for (const Size &size : signature.sizes) {
    if (size.fixed) {
      failIf(binary(Op::NotEqual, size.variable, indexConstant(*size.fixed)), Status::BadSize, block);
    }
  }
  failIf(isOversized(signature), Status::BadSize, block);
  Expr previous;
  for (const Precondition &precondition : signature.preconditions) {
    // The checker often states a divisor's condition just before the one that divides.
    const Expr defined = isDefined(precondition.holds);
    const Expr holds =
        previous && Facts().assuming(previous).proves(defined) ? precondition.holds : both(defined, precondition.holds);
    previous = precondition.holds;
    if (holds != boolConstant(true)) {
      block.emplace_back(Comment{"requires " + precondition.text});
      failIf(negation(lowerValue({.signature = signature}, holds, Facts(), block)), precondition.otherwise, block);
    }
  }
  failIf(writesNothing(signature), Status::Ok, block);
  return nameSubexpressions(std::move(block));
}

} // namespace moa::onf
