#pragma once

#include "compiler/lower/cpu/fold_sweeps.h"
#include "compiler/lower/cpu/tiles.h"

#include <unordered_map>

namespace moa::onf {

/// The part of an axis that a task holds at one time.
struct Window {
  Expr begin;
  Expr end;
  std::int64_t capacity = 1;
  /// The index that the task's blocks start at, if that is not `begin`.
  Expr origin = {};
};

/// Gamma for a task: whole arrays are row-major, and the blocks that the task keeps are laid out for its lanes.
class Layout {
public:
  Layout(const LiftedNest &lifted, Lowering &lowering) : lifted_(lifted), lowering_(lowering) {}

  void setWindow(Expr index, Window window) { windows_.insert_or_assign(index, window); }
  [[nodiscard]] const Window &windowOf(Expr index) const { return windows_.at(index); }

  /// Gives the stage's array a buffer in the task, unless it has one. `folded` is the index of the fold, if any.
  void keep(const Stage &stage, Expr folded, bool isPacked);
  /// Likewise, row-major and with no room to spare at the end of a row.
  void keepRegion(const Stage &stage);

  [[nodiscard]] Expr flatten(Expr value) const;
  [[nodiscard]] Range flatten(const Range &range) const;
  /// The sweep over the current windows.
  [[nodiscard]] FlatSweep flatten(const BlockSweep &sweep) const;

  /// Whether the axis has more than the one value that the task has bound.
  [[nodiscard]] bool isSwept(const Range &range) const { return flatten(range).begin != range.index; }
  [[nodiscard]] const std::map<std::string, Expr> &paddedAxes() const { return padded_; }

private:
  struct Strides {
    std::vector<Expr> origin;
    std::vector<Expr> strides;
  };

  void layOut(const Stage &stage, Expr innermost, bool isPacked);
  [[nodiscard]] Expr offsetOf(const std::string &array, const std::vector<Expr> &indices) const;

  const LiftedNest &lifted_;
  Lowering &lowering_;
  std::unordered_map<Expr, Window> windows_;
  std::map<std::string, Strides> layouts_;
  std::map<std::string, Expr> padded_;
};

} // namespace moa::onf
