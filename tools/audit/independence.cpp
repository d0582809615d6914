#include "tools/audit/independence.h"

#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/walk.h"

#include <algorithm>
#include <array>
#include <set>

// The range test. While the loops in a free set run, an access stays between a lowest and a highest offset. If those
// intervals do not overlap from one value of a counter to the next, then equal offsets imply equal values of that
// counter, and it can leave the free set. Peeling counters off in this way undoes a row-major offset in any order of
// loops.

namespace moa::audit {
namespace {

using LoopSet = std::set<ScopeId>;

/// Each is a bound, so a proof may use whichever suits it.
using Bounds = std::vector<Expr>;

constexpr std::size_t mostBounds = 16;

/// The parts of `bound` that bound it in turn: both operands of a `min` from above, of a `max` from below.
Bounds looserBounds(Expr bound, Op extreme) {
  Bounds bounds = {bound};
  for (const Expr term : termsOf(bound)) {
    if (term.op() == extreme) {
      for (const Expr operand : term.operands()) {
        const Bounds inner = looserBounds(bound - term + operand, extreme);
        bounds.insert(bounds.end(), inner.begin(), inner.end());
      }
      break;
    }
  }
  return bounds;
}

class Footprint {
public:
  Footprint(const Function &function, const ScopeFacts &known, const Access &access)
      : function_(function), access_(access), facts_(known.at(access.scope)) {}

  /// Bounds on the offset, from above or below, that use no counter of `free`.
  [[nodiscard]] Bounds over(const LoopSet &free, bool fromAbove) const {
    Bounds bounds = {access_.offset};
    for (ScopeId id = access_.scope; id != 0; id = function_.scopes[id].parent) {
      if (free.contains(id)) {
        Bounds next;
        for (const Expr bound : bounds) {
          eliminate(bound, function_.scopes[id], fromAbove, next);
        }
        next.resize(std::min(next.size(), mostBounds));
        bounds = std::move(next);
      }
    }
    return bounds;
  }

private:
  void eliminate(Expr bound, const Scope &loop, bool fromAbove, Bounds &results) const {
    if (!bound.uses(loop.index)) {
      results.push_back(bound);
      return;
    }
    const std::optional<Linear> linear = linearIn(bound, loop.index);
    if (!linear || !loop.begin) {
      return;
    }
    const bool rises = facts_.proves(lessEqual(indexConstant(0), linear->slope));
    if (!rises && !facts_.proves(lessEqual(linear->slope, indexConstant(0)))) {
      return;
    }
    for (const Expr counter : rises == fromAbove ? highest(loop) : lowest(loop)) {
      results.push_back(linear->slope * counter + linear->rest);
    }
  }

  [[nodiscard]] Bounds highest(const Scope &loop) const {
    Bounds bounds = looserBounds(loop.end - 1, Op::Min);
    // A guard such as `if (i < n)` bounds the counter too.
    for (const ScopeId id : pathTo(function_, access_.scope)) {
      const Expr guard = function_.scopes[id].condition;
      if (guard && (guard.op() == Op::Less || guard.op() == Op::LessEqual) && guard[0].type() == Type::Index) {
        const Expr limit = guard[1] - guard[0] + loop.index - (guard.op() == Op::Less ? 1 : 0);
        if (!limit.uses(loop.index)) {
          bounds.push_back(limit);
        }
      }
    }
    return bounds;
  }

  [[nodiscard]] Bounds lowest(const Scope &loop) const {
    Bounds bounds = looserBounds(loop.begin, Op::Max);
    if (!isConstant(loop.begin) && facts_.proves(lessEqual(indexConstant(0), loop.begin))) {
      bounds.push_back(indexConstant(0));
    }
    return bounds;
  }

  const Function &function_;
  const Access &access_;
  Facts facts_;
};

/// Whether an offset of at most one of `highs` at one iteration lies below one of `lows` at every iteration that
/// follows it, where `step` leads from an iteration to the next.
bool staysBelow(const Facts &facts, const Bounds &highs, const Bounds &lows, Expr counter, std::int64_t step) {
  return std::ranges::any_of(lows, [&](Expr low) {
    const std::optional<Linear> linear = linearIn(low, counter);
    return linear && facts.proves(lessEqual(indexConstant(0), linear->slope * step)) &&
           std::ranges::any_of(highs, [&](Expr high) { return facts.proves(less(high, low + linear->slope * step)); });
  });
}

/// What holds of the sizes and the counters outside `loop` whenever `access` runs.
Facts withNonEmptyLoops(Facts facts, const Function &function, ScopeId loop, const Access &access) {
  const std::vector<ScopeId> path = pathTo(function, access.scope);
  const auto isInvariant = [&](Expr formula) {
    return std::ranges::none_of(path, [&](ScopeId id) {
      return id >= loop && function.scopes[id].index && formula.uses(function.scopes[id].index);
    });
  };
  for (const ScopeId id : path) {
    const Scope &scope = function.scopes[id];
    if (id >= loop && scope.begin && isInvariant(scope.end - scope.begin)) {
      facts = facts.assuming(less(scope.begin, scope.end));
    }
  }
  return facts;
}

} // namespace

const Facts &ScopeFacts::at(ScopeId scope) const {
  std::optional<Facts> &facts = facts_[scope];
  if (!facts) {
    facts =
        scope == 0 ? factsAt(function_, 0) : factsInside(at(function_.scopes[scope].parent), function_.scopes[scope]);
  }
  return *facts;
}

bool provedIndependent(const Function &function, const ScopeFacts &known, ScopeId loop, const Access &first,
                       const Access &second) {
  LoopSet free;
  std::vector<ScopeId> shared;
  for (ScopeId id = loop; id < function.scopes.size(); ++id) {
    const bool aroundFirst = encloses(function, id, first.scope);
    const bool aroundSecond = encloses(function, id, second.scope);
    if (function.scopes[id].kind == ScopeKind::Loop && (aroundFirst || aroundSecond)) {
      free.insert(id);
      if (aroundFirst && aroundSecond) {
        shared.push_back(id);
      }
    }
  }
  const Facts facts =
      withNonEmptyLoops(withNonEmptyLoops(known.at(loop), function, loop, first), function, loop, second);
  const Footprint one(function, known, first);
  const Footprint other(function, known, second);
  const bool isSame = first.offset == second.offset && first.scope == second.scope;
  const auto isDetermined = [&](ScopeId candidate) {
    LoopSet rest = free;
    const Scope &scope = function.scopes[candidate];
    // Two values of a counter are whole steps apart only if they start alike.
    const std::int64_t step = candidate == loop ? scope.step : 1;
    if (rest.erase(candidate) == 0) {
      return false;
    }
    const Bounds highs = one.over(rest, true);
    const Bounds lows = one.over(rest, false);
    const Bounds otherHighs = isSame ? highs : other.over(rest, true);
    const Bounds otherLows = isSame ? lows : other.over(rest, false);
    return std::ranges::any_of(std::array{step, -step}, [&](std::int64_t direction) {
      return staysBelow(facts, highs, otherLows, scope.index, direction) &&
             (isSame || staysBelow(facts, otherHighs, lows, scope.index, direction));
    });
  };
  while (free.contains(loop)) {
    const auto next = std::ranges::find_if(shared, isDetermined);
    if (next == shared.end()) {
      return false;
    }
    free.erase(*next);
  }
  return true;
}

} // namespace moa::audit
