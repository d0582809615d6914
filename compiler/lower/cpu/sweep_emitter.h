#pragma once

#include "compiler/lower/cpu/layout.h"

namespace moa::onf {

/// Turns the sweeps of one task into loops, and keeps their long f32 sums from drifting.
class SweepEmitter {
public:
  /// `layout` and `facts` follow the task's walk.
  SweepEmitter(const LiftedNest &lifted, Lowering &lowering, Layout &layout, Facts &facts)
      : lifted_(lifted), lowering_(lowering), layout_(layout), facts_(facts) {}

  void enterStream(Expr index) { streamIndex_ = index; }
  /// A sum that the stream's blocks do not cut short is cut into spans. If its length varies it is taken in f64.
  void emit(BlockSweep sweep, Block &block);
  /// What follows the block `part` of `chunk`, which has at most `longest` terms and is one of `chunks`.
  Block afterBlock(const Step &stream, const Range &chunk, const Window &part, Expr longest, Expr chunks);
  /// The task's `block`, after the names of the constants that its sweeps use.
  Block afterConstants(Block block);

private:
  Expr withConstantsNamed(Expr value);
  /// `terms` bounds the number of those in an f32 sum, for the report of choices.
  void emitTiles(const BlockSweep &sweep, Block &block, Expr terms = {});
  [[nodiscard]] std::int64_t spanOf(const BlockSweep &sweep) const;
  [[nodiscard]] Expr boundOf(const Range &along, const std::vector<Range> &scope) const;
  Block endSpan(const std::vector<Stage> &stages, Expr isFirst, Expr isLast, Expr bound, std::int64_t shortest);

  const LiftedNest &lifted_;
  Lowering &lowering_;
  Layout &layout_;
  Facts &facts_;
  Expr streamIndex_;
  Block header_;
  Substitution constants_;
};

} // namespace moa::onf
