#pragma once

#include "compiler/lower/cpu/operands.h"
#include "compiler/lower/cpu/task.h"
#include "compiler/lower/cpu/tiles.h"

#include <map>
#include <string>
#include <unordered_map>
#include <vector>

namespace moa::onf {

/// The part of an axis that a task holds at one time.
struct Window {
  Expr begin;
  Expr end;
  std::int64_t capacity = 1;
};

/// Gamma for a task: whole arrays are row-major, and the blocks that the task keeps are laid out for its lanes.
class Placement {
public:
  Placement(const Lifting &lifting, Lowering &lowering) : lifting_(lifting), lowering_(lowering) {}

  void setWindow(Expr index, Window window) { windows_.insert_or_assign(index, window); }
  /// Gives the stage's array a buffer in the task, unless it has one. `streamed` is the stream's index, if any.
  void keep(const Stage &stage, Expr streamed, bool isPacked);

  [[nodiscard]] Expr flatten(Expr value) const;
  [[nodiscard]] Range flatten(const Range &range) const;
  /// The sweep over the current windows.
  [[nodiscard]] FlatSweep flatten(const Sweep &sweep) const;
  /// Whether the axis has more than the one value that the task has bound.
  [[nodiscard]] bool isSwept(const Range &range) const { return flatten(range).begin != range.index; }
  [[nodiscard]] const std::map<std::string, Expr> &paddedAxes() const { return padded_; }

private:
  struct Layout {
    std::vector<Expr> origin;
    std::vector<Expr> strides;
  };

  [[nodiscard]] Expr offsetOf(const std::string &array, const std::vector<Expr> &indices) const;
  [[nodiscard]] int laneRank(Expr index, Expr streamed, bool isPacked) const;

  const Lifting &lifting_;
  Lowering &lowering_;
  std::unordered_map<Expr, Window> windows_;
  std::map<std::string, Layout> layouts_;
  std::map<std::string, Expr> padded_;
};

} // namespace moa::onf
