#include "compiler/lower/cpu/same_bits.h"

#include "compiler/lower/cpu/vectorize.h"
#include "compiler/onf/intrinsics.h"
#include "compiler/onf/statements.h"
#include "compiler/schedule/nests.h"
#include "compiler/symbolic/nodes.h"
#include "compiler/symbolic/rebuild.h"

#include <algorithm>
#include <map>

namespace moa::onf {
namespace {

std::vector<Expr> conjunctsOf(Expr condition) {
  std::vector<Expr> parts;
  visit(condition, [&](Expr part) {
    parts.push_back(part);
    return part.op() == Op::And;
  });
  return parts;
}

bool denies(Expr condition, Expr other) {
  const std::vector<Expr> others = conjunctsOf(other);
  return std::ranges::any_of(conjunctsOf(condition),
                             [&](Expr part) { return std::ranges::count(others, negation(part)) > 0; });
}

} // namespace

void fixOrders(Program &program, const std::set<std::string> &firstToLast) {
  std::map<std::string, int> hosts;
  for (const Step &step : program.steps) {
    for (const Local &local : step.locals) {
      ++hosts[local.value];
    }
  }
  for (Step &step : program.steps) {
    for (Local &local : step.locals) {
      Stage &stage = local.stage;
      const auto lacks = [&](const Range &range) { return findRange(stage.ranges, range.index) == nullptr; };
      if (!local.along || !isFloat(stage.body.type()) ||
          (hosts[local.value] == 1 && !local.repeats &&
           std::ranges::none_of(outerRangesOf(step, program.facts), lacks))) {
        continue;
      }
      const bool isPinned = firstToLast.contains(local.value);
      stage.order = std::max(stage.order, isPinned ? Order::FirstToLast : Order::Steady);
      program.choose(isPinned ? Choice::RecomputedFirstToLast : Choice::Recomputed);
    }
  }
}

std::set<std::string> roundedInTwoWays(const std::vector<Computation> &computations) {
  std::set<std::string> values;
  for (auto first = computations.begin(); first != computations.end(); ++first) {
    if (std::any_of(computations.begin(), first, [&](const Computation &other) {
          return other.value == first->value && other.summation != first->summation &&
                 !denies(other.when, first->when) && !denies(first->when, other.when);
        })) {
      values.insert(first->value);
    }
  }
  return values;
}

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
