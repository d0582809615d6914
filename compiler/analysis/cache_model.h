#pragma once

#include "compiler/analysis/access_tree.h"
#include "compiler/analysis/element_set.h"
#include "compiler/support/mapped.h"
#include "compiler/support/overloaded.h"
#include "compiler/symbolic/evaluate.h"
#include "compiler/symbolic/expr_map.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/terms.h"
#include "compiler/symbolic/traits.h"

#include <cmath>
#include <limits>

namespace moa::analysis {

struct Cache {
  static constexpr std::int64_t endless = std::numeric_limits<std::int64_t>::max();

  std::int64_t bytes = endless;
  std::map<std::string, int> elementBytes;
};

/// In elements. Doubles, so that no loop nest overflows them.
struct Moved {
  double read = 0;
  double written = 0;
};

struct MovedElements {
  std::map<std::string, Moved> arrays;
  /// Some loop was too long and irregular to follow to its end, and its first iterations stand for the rest.
  bool isEstimate = false;
};

inline constexpr std::int64_t maxSteps = 4'000'000;
/// The iterations that a loop still follows once the steps are spent.
inline constexpr std::int64_t fewestIterations = 4;
inline constexpr std::int64_t maxRuns = 1 << 20;
/// No array is this long. It keeps sums of offsets from overflowing.
inline constexpr std::int64_t farthestOffset = std::int64_t{1} << 54;

/// What lets the footprint of one run of a loop stand for others.
class LoopPattern {
public:
  /// For each array, an offset that is fixed during the loop.
  std::map<std::string, Expr> anchors;
  /// Two runs in which these have the same values touch the same elements, counted from the anchors.
  std::vector<Expr> parameters;
  /// Whether each iteration is the one before, moved along each array by its stride.
  bool isRegular = true;
  std::map<std::string, Expr> strides;

  explicit LoopPattern(const Repeat &loop) {
    moving_.insert(loop.index);
    addParameters(loop.trips);
    forEachNode(loop.body, [&](const AccessNode &node) {
      addParameters(controlOf(node));
      isRegular = isRegular && !controlOf(node).uses(loop.index);
      if (const auto *inner = std::get_if<Repeat>(&node)) {
        moving_.insert(inner->index);
      } else if (const auto *access = std::get_if<Access>(&node)) {
        addParameters(access->offset - anchors.try_emplace(access->array, fixedPart(access->offset)).first->second);
        const std::optional<Linear> linear = linearIn(access->offset, loop.index);
        isRegular = isRegular && linear && !moves(linear->slope) &&
                    strides.try_emplace(access->array, linear->slope).first->second == linear->slope;
      }
    });
  }

private:
  [[nodiscard]] bool moves(Expr value) const {
    return std::ranges::any_of(value.freeVariables(), [this](Expr variable) { return moving_.contains(variable); });
  }

  [[nodiscard]] Expr fixedPart(Expr index) const {
    Polynomial fixed = polynomialOf(index);
    const auto moving = std::ranges::remove_if(fixed.terms, [this](const Term &term) { return moves(term.monomial); });
    fixed.terms.truncate(fixed.terms.size() - moving.size());
    return fixed.isLost ? index : expressionOf(fixed);
  }

  void addParameters(Expr value) {
    if (value.freeVariables().empty() || !seen_.insert(value)) {
      return;
    }
    if (!moves(value)) {
      parameters.push_back(value);
    } else if (isComparison(value.op()) && value[0].type() == Type::Index) {
      addParameters(value[1] - value[0]);
    } else if (value.op() == Op::Reduce) {
      std::ranges::for_each(value.freeVariables(), [this](Expr variable) { addParameters(variable); });
    } else if (value.type() == Type::Index && !isAtom(value)) {
      const Expr fixed = fixedPart(value);
      addParameters(fixed);
      std::ranges::for_each(atomsOf(polynomialOf(value - fixed)), [this](Expr atom) { addParameters(atom); });
    } else {
      std::ranges::for_each(value.operands(), [this](Expr operand) { addParameters(operand); });
    }
  }

  /// The index of this loop and of those inside it.
  ExprSet moving_;
  ExprSet seen_;
};

struct Residents {
  ElementSet touched;
  /// Read before they were written.
  ElementSet fetched;
  ElementSet written;
};

/// The effect of a stretch of the program on an empty cache.
struct Stretch {
  std::map<std::string, Moved> moved;
  /// The whole footprint if it fits, or else that of the stretch's end.
  std::map<std::string, Residents> residents;
  bool fits = true;
};

using Shifts = std::map<std::string, std::int64_t>;

/// What passes between the cache and memory as a tree runs on one thread, with the cache empty before and after.
///
/// An element is read unless it is resident, and written once for each stay. A stretch of the program whose footprint
/// fits keeps all of it resident; when one more statement or iteration overflows the cache, only the footprint of
/// that one stays, and nothing if it is too large itself. Lines and associativity play no part.
class CacheWalker {
public:
  CacheWalker(const Cache &cache, Environment environment) : cache_(cache), environment_(std::move(environment)) {}

  MovedElements movedBy(const AccessTree &tree) && {
    Stretch whole;
    walk(tree, whole);
    return {.arrays = std::move(whole.moved), .isEstimate = isEstimate_};
  }

private:
  struct LoopMemo : LoopPattern {
    using LoopPattern::LoopPattern;
    /// Each with the anchors that it had.
    std::map<std::vector<std::int64_t>, std::pair<Stretch, Shifts>> runs;
  };

  std::int64_t valueOf(Expr value) {
    return std::clamp(isConstant(value) ? value.integer() : evaluate(value, environment_).integer, -farthestOffset,
                      farthestOffset);
  }

  Shifts valuesOf(const std::map<std::string, Expr> &formulas) {
    Shifts values;
    for (const auto &[array, formula] : formulas) {
      values[array] = valueOf(formula);
    }
    return values;
  }

  [[nodiscard]] bool overflows(const Stretch &stretch) const {
    double bytes = 0;
    for (const auto &[array, residents] : stretch.residents) {
      bytes += static_cast<double>(residents.touched.size()) * cache_.elementBytes.at(array);
    }
    return bytes > static_cast<double>(cache_.bytes);
  }

  /// Lets `next`, moved by `shifts`, follow `stretch`.
  void extend(Stretch &stretch, const Stretch &next, const Shifts &shifts = {}) const {
    if (!next.fits) {
      for (const auto &[array, moved] : next.moved) {
        stretch.moved[array].read += moved.read;
        stretch.moved[array].written += moved.written;
      }
      stretch.residents.clear();
      stretch.fits = false;
      return;
    }
    merge(stretch, next, shifts);
    if (overflows(stretch)) {
      Stretch last;
      merge(last, next, shifts);
      stretch.residents = std::move(last.residents);
      stretch.fits = false;
    }
  }

  static void merge(Stretch &stretch, const Stretch &next, const Shifts &shifts) {
    for (const auto &[array, added] : next.residents) {
      const std::int64_t shift = shifts.empty() ? 0 : shifts.at(array);
      Residents &residents = stretch.residents[array];
      const ElementSet missed = added.fetched.shiftedWithout(shift, residents.touched);
      const std::int64_t writtenBefore = residents.written.size();
      residents.fetched.insert(missed, 0);
      residents.written.insert(added.written, shift);
      residents.touched.insert(added.touched, shift);
      Moved &moved = stretch.moved[array];
      moved.read += static_cast<double>(missed.size());
      moved.written += static_cast<double>(residents.written.size() - writtenBefore);
    }
  }

  void walk(const AccessTree &tree, Stretch &stretch) {
    for (const AccessNode &node : tree) {
      ++steps_;
      std::visit(Overloaded{[&](const Access &access) { extend(stretch, stretchOf(access)); },
                            [&](const Repeat &loop) { walk(loop, stretch); },
                            [&](const Branch &branch) {
                              walk(valueOf(branch.condition) != 0 ? branch.then : branch.otherwise, stretch);
                            }},
                 node);
    }
  }

  Stretch stretchOf(const Access &access) {
    const std::int64_t offset = valueOf(access.offset);
    Stretch stretch;
    Residents &residents = stretch.residents[access.array];
    residents.touched.insert(offset, offset + valueOf(access.count));
    (access.isWrite ? residents.written : residents.fetched) = residents.touched;
    stretch.moved[access.array] = sizesOf(residents);
    stretch.fits = !overflows(stretch);
    return stretch;
  }

  void walk(const Repeat &loop, Stretch &stretch) {
    const std::int64_t trips = valueOf(loop.trips);
    if (trips <= 0) {
      return;
    }
    LoopMemo &memo = loops_.try_emplace(&loop, loop).first->second;
    std::vector<std::int64_t> key = mapped(memo.parameters, [this](Expr value) { return valueOf(value); });
    Shifts shifts = valuesOf(memo.anchors);
    auto known = memo.runs.find(key);
    if (known == memo.runs.end()) {
      Stretch run = memo.isRegular ? regularRun(loop, trips, valuesOf(memo.strides)) : irregularRun(loop, trips);
      if (!run.fits) {
        run.residents.clear();
      }
      constexpr std::size_t mostRemembered = 1024;
      if (memo.runs.size() >= mostRemembered) {
        memo.runs.clear();
      }
      known = memo.runs.emplace(std::move(key), std::pair(std::move(run), shifts)).first;
    }
    for (auto &[array, shift] : shifts) {
      shift -= known->second.second.at(array);
    }
    extend(stretch, known->second.first, shifts);
  }

  Stretch iteration(const Repeat &loop, std::int64_t index) {
    environment_.variables[loop.index] = {.integer = index};
    Stretch stretch;
    walk(loop.body, stretch);
    return stretch;
  }

  static Stretch scaled(Stretch stretch, double factor) {
    for (auto &[array, moved] : stretch.moved) {
      moved = {.read = std::round(moved.read * factor), .written = std::round(moved.written * factor)};
    }
    stretch.fits = false;
    return stretch;
  }

  Stretch irregularRun(const Repeat &loop, std::int64_t trips) {
    Stretch run;
    for (std::int64_t index = 0; index < trips; ++index) {
      if (steps_ > maxSteps && index >= fewestIterations) {
        isEstimate_ = true;
        return scaled(std::move(run), static_cast<double>(trips) / static_cast<double>(index));
      }
      extend(run, iteration(loop, index));
    }
    return run;
  }

  /// The footprint of the first iteration, swept along each array.
  Stretch regularRun(const Repeat &loop, std::int64_t trips, const Shifts &strides) {
    const Stretch first = iteration(loop, 0);
    if (!first.fits) {
      return scaled(first, static_cast<double>(trips));
    }
    Stretch run;
    for (const auto &[array, residents] : first.residents) {
      const std::int64_t stride = strides.at(array);
      const bool isInReach =
          std::abs(static_cast<double>(stride) * static_cast<double>(trips)) < static_cast<double>(farthestOffset);
      if (isInReach && residents.touched.runsWhenRepeated(stride, trips) <= maxRuns) {
        run.residents[array] = swept(residents, stride, trips);
        run.moved[array] = sizesOf(run.residents[array]);
      } else {
        run.moved[array] = sweptSizes(residents, stride, trips);
        run.fits = false;
      }
    }
    run.fits = run.fits && !overflows(run);
    return run;
  }

  static Moved sizesOf(const Residents &residents) {
    return {.read = static_cast<double>(residents.fetched.size()),
            .written = static_cast<double>(residents.written.size())};
  }

  static Residents swept(const Residents &first, std::int64_t stride, std::int64_t trips) {
    // What an iteration reads of the one before, as a scan does, is resident.
    ElementSet fetched = first.fetched.shiftedWithout(stride, first.written).repeated(stride, trips - 1);
    fetched.insert(first.fetched, 0);
    return {.touched = first.touched.repeated(stride, trips),
            .fetched = std::move(fetched),
            .written = first.written.repeated(stride, trips)};
  }

  /// For a sweep with too many gaps to list: once under way, each iteration adds as much as the one before.
  Moved sweptSizes(const Residents &first, std::int64_t stride, std::int64_t trips) {
    const std::int64_t sample = std::min<std::int64_t>(trips - 1, 16);
    const Moved before = sizesOf(swept(first, stride, sample));
    const Moved after = sizesOf(swept(first, stride, sample + 1));
    const auto rest = static_cast<double>(trips - sample);
    isEstimate_ = isEstimate_ || cache_.bytes == Cache::endless;
    return {.read = before.read + (rest * (after.read - before.read)),
            .written = before.written + (rest * (after.written - before.written))};
  }

  const Cache &cache_;
  Environment environment_;
  std::unordered_map<const Repeat *, LoopMemo> loops_;
  std::int64_t steps_ = 0;
  bool isEstimate_ = false;
};

} // namespace moa::analysis
