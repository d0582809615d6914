#include "compiler/program/fold.h"

namespace moa {

const Stage *Fold::leaderOf(const Stage &stage) const {
  return stage.repair ? &*std::ranges::find(state, stage.repair->leader, &Stage::array) : nullptr;
}

bool Fold::leads(const Stage &stage) const {
  return std::ranges::any_of(state, [&](const Stage &sum) { return sum.repair && sum.repair->leader == stage.array; });
}

Expr Fold::repair(const Stage &stage, Expr before, Expr after) {
  const Repair &rule = stage.repair.value();
  if (!rule.exponent) {
    return binary(Op::Divide, shiftBy(before), scaleBy(after));
  }
  const Expr factor = unary(Op::Exp, substitute(rule.exponent, {{rule.difference, before - shiftBy(after)}}));
  if (rule.decays()) {
    return factor;
  }
  // A scale of unknown sign could turn the first difference, -inf, into inf.
  return select(equal(before, identityOf(Op::Max, before.type())), realConstant(before.type(), 0), factor);
}

Expr Fold::step(const Stage &stage, Expr total, const ValueOf &before, const ValueOf &after) const {
  const Stage *leader = leaderOf(stage);
  return leader == nullptr ? total : total * cast(total.type(), repair(stage, before(*leader), after(*leader)));
}

Fold Fold::merge(const ValueOf &partialOf) const {
  Fold merged = *this;
  for (Stage &stage : merged.state) {
    stage.body = step(stage, partialOf(stage), partialOf, elementOf);
  }
  return merged;
}

Expr shiftBy(Expr maximum) {
  return select(equal(maximum, identityOf(Op::Max, maximum.type())), realConstant(maximum.type(), 0), maximum);
}

Expr scaleBy(Expr maximum) {
  return select(equal(maximum, identityOf(Op::Max, maximum.type())), realConstant(maximum.type(), 1), maximum);
}

} // namespace moa
