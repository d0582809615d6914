#pragma once

#include "compiler/lower/gpu/lower.h"
#include "compiler/onf/onf.h"
#include "compiler/plan/plan.h"
#include "compiler/schedule/machine.h"
#include "compiler/symbolic/facts.h"

#include <functional>
#include <map>
#include <set>
#include <string>
#include <vector>

namespace moa::onf::gpu {

/// Where statements go, and what is known there.
struct Site {
  Block *block = nullptr;
  Facts facts;
};

using EmitAt = std::function<void(const Site &)>;

/// The axes of `ranges` that no other's bounds use, and so may be innermost.
std::vector<Range> innermostCandidates(const std::vector<Range> &ranges);

std::vector<Range> without(std::vector<Range> ranges, Expr index);

/// The reductions in `value` that lie inside no other.
std::vector<Expr> outermostReductions(Expr value);

/// The loops and statements that GPU schedules are made of. Formulas come in with one index per axis.
class Lifting {
public:
  Lifting(const Plan &plan, Machine machine, GpuOptions options);

  [[nodiscard]] const Machine &machine() const { return machine_; }
  [[nodiscard]] const Plan &layout() const { return layout_; }
  [[nodiscard]] const std::vector<Buffer> &buffers() const { return buffers_; }
  /// The names by which `Machine::laneAxis` could have picked an axis.
  [[nodiscard]] const std::set<std::string> &axisNames() const { return axisNames_; }

  /// Declares a temporary, or gives it other axes.
  void declare(const Temporary &temporary);
  /// A new array of one axis. Returns its name.
  std::string addBuffer(const std::string &hint, Type type, Expr elements, Home home = Home::Shared);

  /// Lets a part of `whole` answer to the names of its sizes.
  void noteWholeAxis(const Range &whole) { wholeAxes_.insert_or_assign(whole.index, whole); }
  /// Decides for good whether the reductions over `range` are Serial or on the Lanes.
  void pin(const Range &range, LoopKind kind);
  [[nodiscard]] bool isPinned(Expr reduction, LoopKind kind) const;
  /// Whether `Machine::laneAxis` names the axis; `otherwise` if it names none.
  [[nodiscard]] bool isWantedOnLanes(const Range &axis, bool otherwise) const;
  /// Of `candidates`, which must not be empty, the axis along which the loads of `accesses` are closest together.
  Range laneAxis(const std::vector<Range> &candidates, Expr accesses, const Facts &facts);

  /// Whether the host can work out the bounds before a launch: they use no index and read no array.
  [[nodiscard]] bool isKnownToHost(const Range &range) const;
  /// A variable of the host, for a formula in sizes.
  Expr hostLet(const std::string &name, Expr formula, const Site &host);

  [[nodiscard]] Expr value(Expr formula, const Site &site) const;
  [[nodiscard]] Expr let(const std::string &name, Expr formula, const Site &site, bool isMutable = false) const;
  /// `target` is a mutable variable or a Load.
  void assign(Expr target, Expr formula, const Site &site) const;

  void loop(const Range &range, LoopKind kind, const Site &site, const EmitAt &emit) const;
  void serially(const std::vector<Range> &ranges, const Site &site, const EmitAt &emit) const;
  /// One launch: the rectangular ranges go on the gangs, and the others are serial loops in each gang.
  void launch(const std::vector<Range> &ranges, const Site &site, const EmitAt &emit) const;
  /// Returns a value that is the reduction of `term` over `range`, whose iterations the lanes share.
  [[nodiscard]] Expr reduceOnLanes(Op reducer, const Range &range, Expr term, const Site &site) const;

private:
  [[nodiscard]] Expr subscript(Expr element) const;
  [[nodiscard]] std::pair<double, double> laneCost(const Range &axis, Expr accesses, const Facts &facts) const;

  Plan layout_;
  Machine machine_;
  GpuOptions options_;
  std::vector<Buffer> buffers_;
  std::set<std::string> axisNames_;
  std::map<Expr, Range, ExprOrder> wholeAxes_;
  std::set<Expr, ExprOrder> hostVariables_;
  std::map<Expr, LoopKind, ExprOrder> pinned_;
};

} // namespace moa::onf::gpu
