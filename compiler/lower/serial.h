#pragma once

#include "compiler/onf/onf.h"
#include "compiler/plan/plan.h"
#include "compiler/symbolic/facts.h"
#include "compiler/symbolic/walk.h"

#include <functional>
#include <vector>

namespace moa::onf {

/// Turns ranges and reductions into serial loops that keep the order of every operation. It leaves the layout alone:
/// its loads have one index per axis.
class SerialLoops {
public:
  /// Where statements go, and what is known there.
  struct Place {
    Block *block = nullptr;
    Facts facts;
    /// How many times the cuts of the enclosing loops have copied this code.
    std::size_t copies = 1;
    /// How many Ifs around it come from selections.
    int branches = 0;
  };

  explicit SerialLoops(const Plan &plan) : plan_(plan) {}

  /// Emits the loops that `root` needs, and returns its value as a formula with no reduction.
  Expr value(Expr root, const Place &place) { return evaluate({root}, place).front(); }
  /// Stores the body at `indices` over the ranges. A scan runs along the last of them.
  void nest(Definition nest, const std::vector<Expr> &indices, const Place &place);

private:
  using EmitBody = std::function<void(Expr at, Expr body, const Place &)>;
  class Evaluation;

  /// `value` for several formulas, which may share parts.
  std::vector<Expr> evaluate(std::vector<Expr> roots, const Place &place);
  static Expr bindToLet(Expr value, Block &block);
  void loops(const Range &range, const std::vector<Range> &inner, Expr body, const Place &place, const EmitBody &emit);
  /// One loop for each piece of the range.
  void cutLoops(const Range &range, const std::vector<Range> &inner, Expr body, Expr reached, const Place &place,
                const EmitBody &emit);
  /// `formula` with a running total in place of each reduction that gains one term as the loop's index moves on. The
  /// totals start `before` the loop, and are brought up to date `inside` it.
  Expr withRunningTotals(Expr formula, const Range &range, const Place &before, const Place &inside);
  Expr accumulate(Op reducer, const Range &range, Expr term, const Place &place, const EmitBody &afterEach = {});
  Expr branch(Expr condition, Expr ifTrue, Expr ifFalse, const Place &place);
  /// `body` with its costly parts that use none of `varying` computed now, if `reached` holds.
  Expr hoist(Expr body, std::vector<Expr> varying, Expr reached, const Place &place);
  Substitution computeIf(Expr condition, const std::vector<Expr> &values, const Place &place);
  /// Whether the work in `root` is worth a name.
  bool isCostly(Expr root);

  const Plan &plan_;
  /// A rough measure of work, which stops counting where it is costly.
  ExprMap<int> weights_;
};

} // namespace moa::onf
