#pragma once

#include "compiler/lower/cpu/fold_sweeps.h"
#include "compiler/onf/onf.h"
#include "compiler/plan/plan.h"
#include "compiler/schedule/machine.h"
#include "compiler/symbolic/facts.h"

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace moa::onf {

/// A sweep over one block after gamma: every Load has an offset.
struct FlatSweep {
  std::string array;
  Expr offset;
  std::vector<Range> ranges;
  Expr body;
  std::optional<Range> along = {};
  Op reducer = Op::Add;
  Order order = Order::Free;
  Expr carried = {};
  bool decays = false;
  std::vector<RowAhead> ahead = {};
  std::vector<Expr> upcoming = {};
  BoundTiling tiling = {};
  /// Whether a product may be added before it is rounded.
  bool fuses = true;
};

/// What the tiles of a sweep say of themselves.
struct TileReport {
  std::set<Choice> choices;
  /// If not 0, a sum of more terms than this is added in groups.
  std::int64_t longestUngrouped = 0;
};

struct TileContext {
  TileReport &report;
  const Machine &machine;
  Facts facts;
  /// For the arrays of a task, the axis that has stride 1 and is padded to whole vectors.
  const std::map<std::string, Expr> &padded;
  /// The bytes of an element of each array, as stored.
  std::function<int(const std::string &)> storedBytes;
  /// Whether a long f32 sum goes in groups. The largest tiles have no registers to spare for that.
  bool mayGroup = false;
};

/// Which axes of a sweep a register tile spans, and where its lanes lie.
struct TileForm {
  /// The axis that the result has stride 1 in.
  Expr column = {};
  Expr row = {};
  int width = 1;
  /// Whether the lanes lie along the reduced axis, and are folded at the end, or along the column.
  bool folds = false;
  /// Whether the last vector of a column may be stored whole, because the result is padded.
  bool mayOverrunStore = false;
  /// Whether it may be computed whole too, because all that it reads is.
  bool mayOverrun = false;
  /// Whether vectors may overlap, which lets a piece of a row keep the row's alignment and end without a partial one.
  bool mayOverlap = false;
};

Block tile(const FlatSweep &sweep, const TileForm &form, const TileContext &context);

/// The loops of a sweep: its lane axis is picked by gamma-difference, its ranges are cut where a branch, clamp or mod
/// would stand in the inner loop, and each piece is tiled.
Block lowerSweep(const FlatSweep &sweep, const TileContext &context);

} // namespace moa::onf
