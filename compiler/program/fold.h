#pragma once

#include "compiler/program/program.h"

#include <functional>
#include <vector>

namespace moa {

/// The one reducer. A sum is a fold whose state is one stage; a softmax has a maximum, and sums that follow it. Every
/// target runs a fold by these operations alone: `init` once, `step` for each block of terms, and `merge` if the
/// terms were cut into chunks. What finishes it is an ordinary map of the state.
struct Fold {
  std::vector<Stage> state;

  [[nodiscard]] static Expr init(const Stage &stage) { return identityOf(stage.reducer, stage.body.type()); }

  /// The stage that `stage` follows. Null if it stands alone.
  [[nodiscard]] const Stage *leaderOf(const Stage &stage) const;
  [[nodiscard]] bool leads(const Stage &stage) const;

  /// What a total of `stage` is multiplied by when its leader has moved from `before` to `after`.
  [[nodiscard]] static Expr repair(const Stage &stage, Expr before, Expr after);

  /// What the next terms of `stage` are combined with: `total`, repaired if the stage has a leader. `before` and
  /// `after` give a leader's value on either side of those terms.
  using ValueOf = std::function<Expr(const Stage &)>;
  [[nodiscard]] Expr step(const Stage &stage, Expr total, const ValueOf &before, const ValueOf &after) const;

  /// The fold over the chunks, whose states are at `partialOf`. It takes the same repair.
  [[nodiscard]] Fold merge(const ValueOf &partialOf) const;
};

/// A running maximum as it is subtracted: 0 while it is -inf, so that masked terms give exp(-inf) and not NaN.
Expr shiftBy(Expr maximum);

/// That maximum as it is divided by: 1 while there is no weight.
Expr scaleBy(Expr maximum);

} // namespace moa
