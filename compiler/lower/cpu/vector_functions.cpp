#include "compiler/lower/cpu/vector_functions.h"

#include "compiler/lower/cpu/vectorize.h"
#include "compiler/onf/intrinsics.h"
#include "compiler/onf/statements.h"
#include "compiler/symbolic/nodes.h"
#include "compiler/symbolic/rebuild.h"
#include "compiler/symbolic/walk.h"

#include <algorithm>
#include <map>

namespace moa::onf {

void useVectorFunctions(Block &block, const Plan &plan) {
  // Every machine has vectors of 16 bytes.
  constexpr int vectorBytes = 16;
  const auto isApproximated = [](Expr node) {
    const Op op = node.op();
    return node.lanes() == 1 && (op == Op::Exp || op == Op::Log || op == Op::Tanh || op == Op::Erf) &&
           hasVectorForm(node);
  };
  Substitution done;
  for (const auto *definitions : {&plan.definitions, &plan.overwrites}) {
    for (const Definition &definition : *definitions) {
      for (const Expr node :
           definition.isChecked ? nodesBottomUp(definition.body, [](Expr) { return true; }) : std::vector<Expr>()) {
        if (isApproximated(node) && !readsMemory(node)) {
          done.emplace(node, node);
        }
      }
    }
  }
  changeOperands(block, [&](Expr operand) {
    return rebuild(
        operand, done, [](Expr node) { return node.type() == Type::Index && !hasCostlyIndex(node) ? node : Expr(); },
        [&](Expr node, std::span<const Expr> operands) {
          return isApproximated(node)
                     ? intrinsics::lane(
                           unary(node.op(), intrinsics::splat(operands[0], vectorBytes / byteSize(node.type()))), 0)
                     : withOperands(node, operands);
        });
  });
}

} // namespace moa::onf
