#pragma once

#include "compiler/onf/onf.h"
#include "compiler/plan/plan.h"
#include "compiler/plan/unravel.h"
#include "compiler/symbolic/facts.h"
#include "compiler/symbolic/walk.h"

#include <functional>
#include <optional>
#include <utility>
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

  /// The elements `array[indices] = body` over `ranges`.
  struct Nest {
    std::vector<Range> ranges;
    std::vector<Expr> indices;
    Expr body;
    /// Accumulates the body along the last range.
    std::optional<Op> scan;
  };

  /// Makes the statement that stores one element.
  using MakeStore = std::function<Statement(const std::vector<Expr> &indices, Expr value)>;

  explicit SerialLoops(StorageOf storageOf) : storageOf_(std::move(storageOf)) {}

  /// Emits the loops that `root` needs, and returns its value as a formula with no reduction.
  Expr value(Expr root, const Place &place);
  void nest(Nest nest, const MakeStore &makeStore, const Place &place);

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
  /// A rough measure of the work in `root`, which stops counting at the point where it is worth a name.
  int weightOf(Expr root);
  bool isCostly(Expr root);

  StorageOf storageOf_;
  ExprMap<int> weights_;
};

} // namespace moa::onf
