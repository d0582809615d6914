#include "compiler/analysis/vanishing.h"

#include "compiler/symbolic/traits.h"

#include <limits>

namespace moa::analysis {

bool isIntegerFormula(Expr value) {
  bool isPlain = true;
  visit(value, [&](Expr node) {
    const bool isFlag = node.type() == Type::Bool && (node.op() == Op::Load || node.op() == Op::Variable);
    isPlain = isPlain && !isFloat(node.type()) && !isFlag && node.op() != Op::Reduce;
    return isPlain;
  });
  return isPlain;
}

VanishingTerms::VanishingTerms(const Plan &plan) {
  for (const Definition &definition : plan.definitions) {
    if (!definition.scan) {
      stages_[definition.array] = &definition;
    }
  }
  for (const Parameter &parameter : plan.signature.parameters) {
    stages_.erase(parameter.name);
  }
}

Expr VanishingTerms::where(Expr value, bool isMinusInfinity) {
  Substitution &done = done_.at(isMinusInfinity ? 1 : 0);
  if (const auto known = done.find(value); known != done.end()) {
    return known->second;
  }
  // Along a chain of stages the conditions could grow without end.
  constexpr std::uint32_t tallestCondition = 16;
  const Expr condition = derive(value, isMinusInfinity);
  return done[value] = heightOf(condition) <= tallestCondition ? condition : boolConstant(false);
}

Expr VanishingTerms::derive(Expr value, bool isMinusInfinity) {
  const Expr never = boolConstant(false);
  const auto same = [&](std::size_t operand) { return where(value[operand], isMinusInfinity); };
  switch (isFloat(value.type()) ? value.op() : Op::Variable) {
  case Op::Constant:
    return boolConstant(isConstant(value, isMinusInfinity ? -std::numeric_limits<double>::infinity() : 0));
  case Op::Select:
    if (!isIntegerFormula(value[0])) {
      return both(same(1), same(2));
    }
    return either(both(value[0], same(1)), both(negation(value[0]), same(2)));
  case Op::Exp:
    return isMinusInfinity ? never : where(value[0], true);
  case Op::Add:
    return isMinusInfinity ? either(same(0), same(1)) : never;
  case Op::Subtract:
    return isMinusInfinity ? same(0) : never;
  case Op::Multiply:
    return isMinusInfinity ? never : either(same(0), same(1));
  case Op::Divide:
    return isMinusInfinity ? never : same(0);
  case Op::Cast:
    return same(0);
  case Op::Load:
    if (const auto stage = stages_.find(value.name()); stage != stages_.end()) {
      Substitution position;
      for (std::size_t axis = 0; axis < value.operands().size(); ++axis) {
        position[stage->second->ranges[axis].index] = value[axis];
      }
      return substitute(where(stage->second->body, isMinusInfinity), position);
    }
    return never;
  default:
    return never;
  }
}

} // namespace moa::analysis
