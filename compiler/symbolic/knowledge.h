#pragma once

#include "compiler/symbolic/terms.h"
#include "compiler/symbolic/walk.h"

#include <limits>
#include <tuple>
#include <unordered_map>

// Private to this folder: what stands behind Facts.
//
// How it proves. Atoms are ranked: inner indices above outer ones, sizes lowest, and a div, mod, min or max above its
// operands. Each fact is filed as a bound on its highest atom and at once combined with that atom's opposite bounds,
// as in Fourier-Motzkin elimination. To show `p >= 0`, the prover then only has to replace the highest atom of p by
// one of its bounds and go on downwards. An equation between sizes eliminates one of them instead: `a mod b == 0`
// turns `a` into `b*q` for a new size q. A formula with those sizes gone is called "solved".

namespace moa {

/// The integers from `low` to `high`. An end that would overflow becomes unbounded.
struct Interval {
  static constexpr std::int64_t unbounded = std::numeric_limits<std::int64_t>::max();

  std::int64_t low = -unbounded;
  std::int64_t high = unbounded;

  [[nodiscard]] bool hasLow() const { return low != -unbounded; }
  [[nodiscard]] bool hasHigh() const { return high != unbounded; }
};

/// `factor * atom >= limit` as a lower bound, `<=` as an upper one. The factor is never negative.
struct Bound {
  Polynomial factor;
  Polynomial limit;
};

struct AtomBounds {
  std::vector<Bound> lower;
  std::vector<Bound> upper;
  Interval interval;
};

class Knowledge;
using KnowledgePointer = std::shared_ptr<const Knowledge>;

class Knowledge {
public:
  /// A search gives up, with "not proved", when it has spent its steps.
  struct Budget {
    int steps = 400;
    /// Not in the side questions that filing a fact asks, or each case would open further cases.
    bool allowsCases = true;
  };

  /// The indices of `outer` rank below any other that the condition brings in.
  [[nodiscard]] KnowledgePointer assuming(Expr condition, std::initializer_list<Expr> outer = {}) const;
  [[nodiscard]] KnowledgePointer within(Expr variable, Expr begin, Expr end) const;
  /// Without the facts that use `variable`.
  [[nodiscard]] KnowledgePointer forgetting(Expr variable) const;
  [[nodiscard]] bool mentions(Expr variable) const;
  /// Whether it is a fallible part of a fact, whose fault then counts where the fact comes from.
  [[nodiscard]] bool hasEvaluated(Expr part) const;

  [[nodiscard]] bool proves(Expr condition) const;
  [[nodiscard]] Interval rangeOf(Expr index) const;
  /// `index` with its highest atom at a lower bound. A guess to try, not a fact.
  [[nodiscard]] Expr nearStartOf(Expr index) const;
  [[nodiscard]] std::optional<Expr> upperBoundInSizes(Expr index) const;

  [[nodiscard]] Expr solved(Expr value) const;
  /// The same value without the sizes that solving brings in.
  [[nodiscard]] Expr unsolved(Expr value) const;
  /// The terms `a mod b` that were assumed to be 0.
  [[nodiscard]] const std::vector<Expr> &zeroRemainders() const { return given_.zeroRemainders; }

  /// The simplifier's results under just these facts.
  [[nodiscard]] Substitution &simplified(bool keepsFaults) const {
    return keepsFaults ? memo_.withFaults : memo_.simplified;
  }

private:
  struct FiledBound {
    Expr atom;
    bool isLower = false;
    std::shared_ptr<const Bound> bound;
  };

  struct Solution {
    Substitution values;
    /// What each new size stands for.
    Substitution origins;
  };

  struct Given {
    /// As assumed, with conjunctions taken apart.
    std::vector<Expr> conditions;
    /// Indices from the lowest rank to the highest.
    std::vector<Expr> indices;
    std::vector<Expr> zeroRemainders;
    std::shared_ptr<const Solution> solution;
    // The rest is solved.
    std::vector<FiledBound> bounds;
    /// The facts `p >= 0` in which atoms multiply each other.
    std::vector<std::shared_ptr<const Polynomial>> products;
    std::vector<Expr> disjunctions;
    bool isContradictory = false;
  };

  struct Memo {
    /// Each stays true as facts are added, so an extension starts with these.
    std::unordered_map<Expr, std::shared_ptr<const AtomBounds>> bounds;
    ExprMap<bool> proofs;
    std::unordered_map<Expr, KnowledgePointer> extensions;
    Substitution solved;
    Substitution simplified;
    Substitution withFaults;
    int nesting = 0;
  };

  // knowledge.cpp
  void assume(Expr condition);
  void rankIndices(Expr value);
  bool solve(Expr equation);
  bool eliminateSize(const Polynomial &zero, const Substitution &origins);
  void file(Expr condition);
  void fileComparison(Op op, const Polynomial &gap);
  void fileNonNegative(const Polynomial &fact, int &derivationsLeft);
  void fileRemainingBranch(const Division &fact, Expr atom, int &derivationsLeft);
  void filePositiveFactors();

  // bounds.cpp
  [[nodiscard]] std::tuple<std::ptrdiff_t, std::uint32_t, bool, std::uint32_t> rankOf(Expr atom) const;
  [[nodiscard]] Expr highestAtom(const Polynomial &value) const;
  [[nodiscard]] const AtomBounds &boundsOf(Expr atom) const;
  [[nodiscard]] Interval intervalOf(const Polynomial &value) const;
  void addOwnBounds(Expr atom, AtomBounds &bounds) const;
  void addDivisionBounds(Expr atom, AtomBounds &bounds) const;
  void narrowInterval(AtomBounds &bounds) const;
  [[nodiscard]] std::optional<Polynomial> boundInSizes(const Polynomial &value, Budget &budget) const;

  // prove.cpp
  [[nodiscard]] bool isAssumed(Expr condition) const { return std::ranges::count(given_.conditions, condition) > 0; }
  [[nodiscard]] bool provesSolved(Expr condition, Budget &budget) const;
  [[nodiscard]] bool provesComparison(Expr comparison, Budget &budget) const;
  [[nodiscard]] bool provesByCases(Expr condition, int depth, Budget &budget) const;
  [[nodiscard]] bool isNonNegative(const Polynomial &goal) const;
  [[nodiscard]] bool isNonNegative(Polynomial goal, Budget &budget) const;
  [[nodiscard]] bool holdsAtSomeBound(const Polynomial &goal, Expr atom, Budget &budget) const;
  [[nodiscard]] bool holdsInBothBranches(const Division &goal, Expr atom, Budget &budget) const;
  [[nodiscard]] bool holdsWithoutCommonFactor(const Polynomial &goal, Budget &budget) const;
  [[nodiscard]] bool followsFromProduct(const Polynomial &goal, Budget &budget) const;

  Given given_;
  mutable Memo memo_;
};

/// `right - left` of a comparison of scalar integers; nothing for any other condition.
std::optional<Polynomial> gapOf(Expr comparison);
/// The same inequality `p >= 0` on the integers, with its coefficients divided by their common divisor.
Polynomial tightened(Polynomial inequality);
/// The negation of `condition`, moved inside And, Or and Select.
Expr opposite(Expr condition);

/// Beyond every size, with room left to add one. The rules keep a min or max that cuts 64-bit data off here.
inline constexpr std::int64_t farthestIndex = std::int64_t{1} << 61;

/// A rewrite of one scalar node whose operands are already simple.
struct SimplifierRule {
  std::string_view equation;
  bool (*matches)(Expr node);
  /// Unset where the facts do not allow it.
  Expr (*apply)(Expr node, const Knowledge &known);
};

/// In the order in which they are tried.
std::span<const SimplifierRule> simplifierRules();

std::optional<Expr> exactQuotientOf(Expr dividend, Expr divisor, const Knowledge &known);

} // namespace moa
