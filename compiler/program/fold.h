#pragma once

#include "compiler/program/program.h"

namespace moa {

/// A running maximum as it is subtracted: 0 while it is -inf, so that masked terms give exp(-inf) and not NaN.
inline Expr shiftBy(Expr maximum) {
  return select(equal(maximum, identityOf(Op::Max, maximum.type())), realConstant(maximum.type(), 0), maximum);
}

/// That maximum as it is divided by: 1 while there is no weight.
inline Expr scaleBy(Expr maximum) {
  return select(equal(maximum, identityOf(Op::Max, maximum.type())), realConstant(maximum.type(), 1), maximum);
}

/// The one reducer. A sum is a fold whose state is one stage; a softmax has a maximum, and sums that follow it. Every
/// target runs a fold by these operations alone: `init` once, `step` for each block of terms, and `merge` if the
/// terms were cut into chunks. What finishes it is an ordinary map of the state.
struct Fold {
  using ValueOf = std::function<Expr(const Stage &)>;

  std::vector<Stage> state;

  [[nodiscard]] static Expr init(const Stage &stage) { return identityOf(stage.reducer, stage.body.type()); }

  /// The stage that `stage` follows. Null if it stands alone.
  [[nodiscard]] const Stage *leaderOf(const Stage &stage) const {
    return stage.repair ? &*std::ranges::find(state, stage.repair->leader, &Stage::array) : nullptr;
  }

  [[nodiscard]] bool leads(const Stage &stage) const {
    return std::ranges::any_of(state,
                               [&](const Stage &sum) { return sum.repair && sum.repair->leader == stage.array; });
  }

  /// What a total of `stage` is multiplied by when its leader has moved from `before` to `after`.
  [[nodiscard]] static Expr repair(const Stage &stage, Expr before, Expr after) {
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

  /// What the next terms of `stage` are combined with: `total`, repaired if the stage has a leader. `before` and
  /// `after` give a leader's value on either side of those terms.
  [[nodiscard]] Expr step(const Stage &stage, Expr total, const ValueOf &before, const ValueOf &after) const {
    const Stage *leader = leaderOf(stage);
    return leader == nullptr ? total : total * cast(total.type(), repair(stage, before(*leader), after(*leader)));
  }

  /// The fold over the chunks, whose states are at `partialOf`. It takes the same repair.
  [[nodiscard]] Fold merge(const ValueOf &partialOf) const {
    Fold merged = *this;
    for (Stage &stage : merged.state) {
      stage.body = step(stage, partialOf(stage), partialOf, elementOf);
    }
    return merged;
  }
};

} // namespace moa
