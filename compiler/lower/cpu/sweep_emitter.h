#pragma once

#include "compiler/lower/cpu/placement.h"

namespace moa::onf {

/// Turns the sweeps of one task into loops, and keeps their long f32 sums from drifting.
class SweepEmitter {
public:
  /// `placement` and `facts` follow the task's walk.
  SweepEmitter(const Nest &nest, const Lifting &lifting, Lowering &lowering, Placement &placement, Facts &facts)
      : nest_(nest), lifting_(lifting), lowering_(lowering), placement_(placement), facts_(facts) {}

  void enterStream(Expr index) { streamIndex_ = index; }
  /// A sum that the stream's blocks do not cut short is cut into spans. If its length varies it is taken in f64.
  void emit(Sweep sweep, Block &block);
  /// What follows the block `part` of `chunk`, which has at most `longest` terms and is one of `chunks`.
  Block afterBlock(const Step &stream, const Range &chunk, const Window &part, Expr longest, Expr chunks);
  /// The task's `block`, after the names of the constants that its sweeps use.
  Block afterConstants(Block block);

private:
  Expr withConstantsNamed(Expr value);
  /// `span` and `terms`, a bound on their number, describe an f32 sum for the reports.
  void emitTiles(const Sweep &sweep, Block &block, std::int64_t span = 0, Expr terms = {});
  [[nodiscard]] std::int64_t spanOf(const Sweep &sweep) const;
  [[nodiscard]] Expr boundOf(const Range &along, const std::vector<Range> &scope) const;
  Block endSpan(const std::vector<Stage> &stages, Expr isFirst, Expr isLast, Expr bound, std::int64_t shortest);

  const Nest &nest_;
  const Lifting &lifting_;
  Lowering &lowering_;
  Placement &placement_;
  Facts &facts_;
  Expr streamIndex_;
  Block header_;
  Substitution constants_;
};

} // namespace moa::onf
