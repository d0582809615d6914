#include "compiler/onf/entry.h"

#include "compiler/onf/naming.h"
#include "compiler/onf/nodes.h"
#include "compiler/onf/plain.h"

#include <algorithm>
#include <cmath>
#include <unordered_map>

namespace moa::onf {
namespace {

/// So many elements of eight bytes still have offsets of 63 bits.
constexpr double largestMagnitude = 1e18;

using NodeValues = std::unordered_map<Expr, Expr>;

/// An F64 bound on the node and its parts. It is at least 1, so that a factor of zero hides no overflow beside it.
Expr magnitudeOf(Expr node, const NodeValues &magnitudes) {
  const Expr one = realConstant(Type::F64, 1);
  if (node.op() == Op::Constant && node.type() == Type::Index) {
    return realConstant(Type::F64, std::max(std::abs(static_cast<double>(node.integer())), 1.0));
  }
  if (node.op() == Op::Variable && node.type() == Type::Index) {
    return cast(Type::F64, node) + one;
  }
  Expr total;
  for (const Expr operand : node.operands()) {
    const Expr next = magnitudes.at(operand);
    total = total ? binary(node.op() == Op::Multiply ? Op::Multiply : Op::Add, total, next) : next;
  }
  return total ? total : one;
}

/// That evaluating `root` divides by no zero, outside the branches that it does not select.
Expr isDefined(Expr root) {
  NodeValues defined;
  for (const Expr node : nodesBottomUp({root}, [](Expr) { return true; })) {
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

bool isInSizesAlone(Expr value) {
  return std::ranges::all_of(value.freeVariables(),
                             [](Expr variable) { return variable.type() == Type::Index && variable.serial() == 0; });
}

Expr hasOversizedFormula(const Signature &signature) {
  std::vector<Expr> formulas;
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
    nodesBottomUp({precondition.holds}, [&](Expr node) {
      const bool isProduct = node.op() == Op::Multiply && node.type() == Type::Index && isInSizesAlone(node);
      if (isProduct && !isConstant(node[0], -1) && !isConstant(node[1], -1)) {
        formulas.push_back(node);
      }
      return !isProduct;
    });
  }
  return mayOverflow(formulas);
}

void failIf(Expr condition, Status status, Block &block) {
  if (condition != boolConstant(false)) {
    block.emplace_back(If{condition, {Fail{status}}});
  }
}

} // namespace

Expr hasNegativeSize(const Signature &signature) {
  Expr condition = boolConstant(false);
  for (const Size &size : signature.sizes) {
    condition = either(condition, less(size.variable, indexConstant(0)));
  }
  return condition;
}

Expr mayOverflow(const std::vector<Expr> &formulas) {
  NodeValues magnitudes;
  std::unordered_map<Expr, bool> isPart;
  const std::vector<Expr> nodes = nodesBottomUp(formulas, [](Expr) { return true; });
  for (const Expr node : nodes) {
    magnitudes.emplace(node, magnitudeOf(node, magnitudes));
    std::ranges::for_each(node.operands(), [&](Expr operand) { isPart[operand] = true; });
  }
  Expr total;
  for (const Expr node : nodes) {
    if (!isPart[node]) {
      total = total ? total + magnitudes.at(node) : magnitudes.at(node);
    }
  }
  return total ? less(realConstant(Type::F64, largestMagnitude), total) : boolConstant(false);
}

Block lowerEntryChecks(const Signature &signature) {
  Block block;
  failIf(hasNegativeSize(signature), Status::BadSize, block);
  for (const Size &size : signature.sizes) {
    if (size.fixed) {
      failIf(binary(Op::NotEqual, size.variable, indexConstant(*size.fixed)), Status::BadSize, block);
    }
  }
  failIf(hasOversizedFormula(signature), Status::BadSize, block);
  for (const Precondition &precondition : signature.preconditions) {
    const Expr holds = both(isDefined(precondition.holds), precondition.holds);
    if (holds != boolConstant(true)) {
      block.emplace_back(Comment{precondition.text});
      failIf(negation(lowerValue({.signature = signature}, holds, Facts(), block)), precondition.otherwise, block);
    }
  }
  return nameSubexpressions(std::move(block));
}

} // namespace moa::onf
