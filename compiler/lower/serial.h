#pragma once

#include "compiler/lower/passes.h"
#include "compiler/plan/partition.h"
#include "compiler/plan/storage.h"
#include "compiler/plan/unravel.h"
#include "compiler/support/mapped.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"
#include "compiler/symbolic/walk.h"

#include <map>

namespace moa::onf {

/// Where statements go, and what is known there.
struct SerialPlace {
  Block *block = nullptr;
  Facts facts;
  /// How many times the cuts of the enclosing loops have copied this code.
  std::size_t copies = 1;
  /// How many Ifs around it come from selections.
  int branches = 0;
};

inline constexpr int costlyWeight = 4;
/// Cuts of nested loops multiply the code. Past this many copies, only innermost loops are cut.
inline constexpr std::size_t maxCopiesByCuts = 64;

inline int ownWeight(Expr node) {
  // Index arithmetic and conditions on it stay in view of the facts and of `partition`.
  const bool isFree =
      node.operands().empty() || node.op() == Op::Load || node.type() == Type::Index || node.type() == Type::Bool;
  return node.op() == Op::Reduce || isSlow(node.op()) ? costlyWeight : isFree ? 0 : 1;
}

inline bool usesOneOf(Expr value, const std::vector<Expr> &variables) {
  return std::ranges::any_of(variables, [&](Expr variable) { return value.uses(variable); });
}

inline bool readsElements(Expr value) {
  return hasNode(value, [](Expr node) { return node.op() == Op::Load && !node.operands().empty(); });
}

/// The outermost reductions of `body` that have one more of the same terms for each step through `range`, as the
/// elements of a scan do.
inline std::vector<Expr> growingReductions(Expr body, const Range &range, const Facts &facts) {
  std::vector<Expr> found;
  visit(body, [&](Expr node) {
    if (node.op() == Op::Reduce && !node[2].uses(range.index)) {
      const Expr lead = node[1] - range.index;
      if (!lead.uses(range.index) && facts.proves(less(indexConstant(0), range.begin + lead))) {
        found.push_back(node);
      }
    }
    return node.uses(range.index) && node.op() != Op::Reduce && !isExtentGuard(node);
  });
  return found;
}

/// That none of the ranges is empty. Unset if one of them depends on `varying`.
inline Expr noneIsEmpty(const std::vector<Range> &ranges, const std::vector<Expr> &varying) {
  Expr condition = boolConstant(true);
  for (const Range &range : ranges) {
    condition = both(condition, less(range.begin, range.end));
  }
  return usesOneOf(condition, varying) ? Expr() : condition;
}

inline Expr bindToLet(Expr value, Block &block) {
  if (value.op() == Op::Constant || value.op() == Op::Variable) {
    return value;
  }
  const Expr variable = variableFor(value);
  block.emplace_back(Let{variable, value});
  return variable;
}

inline Expr declareMutable(std::string_view name, Expr value, Block &block) {
  const Expr variable = freshVariable(name, value.type());
  block.emplace_back(Let{variable, value, true});
  return variable;
}

inline std::string_view accumulatorName(Op reducer) {
  static const std::map<Op, std::string_view> names{{Op::Add, "sum"},  {Op::Multiply, "product"}, {Op::Min, "least"},
                                                    {Op::Max, "most"}, {Op::And, "all"},          {Op::Or, "any"}};
  return names.at(reducer);
}

inline SerialPlace assumingIn(Block &block, Expr condition, const SerialPlace &place) {
  return {&block, place.facts.assuming(condition), place.copies, place.branches};
}

inline SerialPlace insideOf(Loop &loop, const SerialPlace &place) {
  return {&loop.body, place.facts.within(loop.index, loop.begin, loop.end), place.copies, place.branches};
}

/// Turns ranges and reductions into serial loops that keep the order of every operation. It leaves the layout alone:
/// its loads have one index per axis.
class SerialLoops {
public:
  explicit SerialLoops(const Plan &plan) : plan_(plan) {}

  /// Emits the loops that `root` needs, and returns its value as a formula with no reduction.
  Expr value(Expr root, const SerialPlace &place) { return evaluate({root}, place).front(); }

  /// Stores the body at `indices` over the ranges. A scan runs along the last of them.
  void nest(Definition nest, const std::vector<Expr> &indices, const SerialPlace &place) {
    const auto store = [&](const Substitution &point, Expr element, const SerialPlace &inside) {
      const std::vector<Expr> at = mapped(indices, [&](Expr index) { return value(substitute(index, point), inside); });
      inside.block->emplace_back(Store{nest.array, gamma(at, storageOf(plan_, nest.array)),
                                       cast(valueType(storedTypeOf(plan_, nest.array)), element)});
    };
    if (nest.ranges.empty()) {
      store({}, value(nest.body, place), place);
      return;
    }
    Range range = nest.ranges.front();
    nest.ranges.erase(nest.ranges.begin());
    range.begin = value(place.facts.simplify(range.begin), place);
    range.end = value(place.facts.simplify(range.end), place);
    if (nest.scan && nest.ranges.empty()) {
      accumulate(nest.scan->reducer, range, nest.body, place,
                 [&](Expr at, Expr total, const SerialPlace &inside) { store({{range.index, at}}, total, inside); });
      return;
    }
    loops(range, nest.ranges, nest.body, place, [&](Expr at, Expr body, const SerialPlace &inside) {
      const auto here = [&](Expr formula) { return substitute(formula, {{range.index, at}}); };
      const auto rangeHere = [&](const Range &inner) { return Range{inner.index, here(inner.begin), here(inner.end)}; };
      Definition rest{nest.array, mapped(nest.ranges, rangeHere), body, nest.scan};
      this->nest(std::move(rest), mapped(indices, here), inside);
    });
  }

private:
  using EmitBody = std::function<void(Expr at, Expr body, const SerialPlace &)>;
  class Evaluation;

  /// `value` for several formulas, which may share parts.
  std::vector<Expr> evaluate(std::vector<Expr> roots, const SerialPlace &place);

  void loops(const Range &range, const std::vector<Range> &inner, Expr body, const SerialPlace &place,
             const EmitBody &emit) {
    if (place.facts.proves(lessEqual(range.end, range.begin))) {
      return;
    }
    const bool boundsInner =
        std::ranges::any_of(inner, [&](const Range &other) { return boundsUse(other, range.index); });
    const auto storage = [this](const std::string &array) { return storageOf(plan_, array); };
    if (const auto axes = boundsInner ? std::nullopt : unravel(range, body, place.facts, storage)) {
      std::vector<Range> rest = inner;
      rest.insert(rest.begin(), axes->columns);
      loops(axes->rows, rest, axes->body, place, [&](Expr row, Expr rowBody, const SerialPlace &inRow) {
        loops(axes->columns, inner, rowBody, inRow, [&](Expr column, Expr element, const SerialPlace &inside) {
          emit(substitute(axes->position, {{axes->rows.index, row}, {axes->columns.index, column}}), element, inside);
        });
      });
      return;
    }
    std::vector<Range> all = inner;
    all.insert(all.begin(), range);
    const std::vector<Expr> varying = indicesOf(all);
    const Expr reached = noneIsEmpty(all, varying);
    if (reached) {
      body = hoist(body, varying, reached, place);
    }
    if (!inner.empty() || growingReductions(body, range, place.facts).empty()) {
      cutLoops(range, inner, body, reached, place, emit);
      return;
    }
    Loop loop{.index = range.index, .begin = value(range.begin, place), .end = value(range.end, place)};
    const SerialPlace inside = insideOf(loop, place);
    emit(range.index, inside.facts.simplify(withRunningTotals(body, range, place, inside)), inside);
    place.block->emplace_back(std::move(loop));
  }

  /// One loop for each piece of the range.
  void cutLoops(const Range &range, const std::vector<Range> &inner, Expr body, Expr reached, const SerialPlace &place,
                const EmitBody &emit) {
    std::vector<Piece> pieces = partition(range, body, place.facts, indicesOf(inner));
    const bool isInnermost = inner.empty() && collect(body, Op::Reduce).empty();
    // The plan makes a load safe only inside its ranges, so a cut at data needs to know that they are not empty.
    const bool cutsAtData =
        std::any_of(pieces.begin() + 1, pieces.end(), [](const Piece &piece) { return readsElements(piece.begin); });
    if (pieces.size() > 1 && !isInnermost &&
        (place.copies * pieces.size() > maxCopiesByCuts || (cutsAtData && !reached))) {
      pieces = {{range.begin, range.end, place.facts.within(range.index, range.begin, range.end).simplify(body)}};
    }
    Block guarded;
    const bool needsGuard = pieces.size() > 1 && cutsAtData && !place.facts.proves(reached);
    SerialPlace outside = needsGuard ? assumingIn(guarded, reached, place) : place;
    outside.copies *= pieces.size();

    for (const Piece &piece : pieces) {
      const Expr begin = value(piece.begin, outside);
      const Expr end = value(piece.end, outside);
      if (end == begin + 1) {
        emit(begin, outside.facts.simplify(substitute(piece.body, {{range.index, begin}})), outside);
        continue;
      }
      Loop loop{.index = range.index, .begin = begin, .end = end};
      emit(range.index, piece.body, insideOf(loop, outside));
      outside.block->emplace_back(std::move(loop));
    }
    if (needsGuard) {
      const Expr holds = value(reached, place);
      place.block->emplace_back(If{holds, std::move(guarded)});
    }
  }

  /// `formula` with a running total in place of each reduction that gains one term as the loop's index moves on. The
  /// totals start `before` the loop, and are brought up to date `inside` it.
  Expr withRunningTotals(Expr formula, const Range &range, const SerialPlace &before, const SerialPlace &inside) {
    Substitution totals;
    for (const Expr reduction : growingReductions(formula, range, before.facts)) {
      const Op reducer = reduction.reducer();
      const Expr newest = reduction[1] - 1;
      const Expr earlier =
          reduce(reducer, reduction[0], substitute(newest, {{range.index, range.begin}}), reduction[2]);
      const Expr start = select(less(range.begin, range.end), earlier, identityOf(reducer, reduction.type()));
      const Expr total =
          declareMutable(accumulatorName(reducer), value(before.facts.simplify(start), before), *before.block);
      const Expr term = withRunningTotals(substitute(reduction[2], {{reduction[0], newest}}), range, before, inside);
      const Expr next = binary(reducer, total, value(inside.facts.simplify(term), inside));
      inside.block->emplace_back(Assign{total, next});
      totals.emplace(reduction, total);
    }
    return substitute(formula, totals);
  }

  Expr accumulate(Op reducer, const Range &range, Expr term, const SerialPlace &place, const EmitBody &afterEach = {}) {
    const Expr total = declareMutable(accumulatorName(reducer), identityOf(reducer, term.type()), *place.block);
    loops(range, {}, term, place, [&](Expr at, Expr body, const SerialPlace &inside) {
      const Expr next = binary(reducer, total, value(body, inside));
      inside.block->emplace_back(Assign{total, next});
      if (afterEach) {
        afterEach(at, total, inside);
      }
    });
    return total;
  }

  Expr branch(Expr condition, Expr ifTrue, Expr ifFalse, const SerialPlace &place) {
    const Expr chosen = declareMutable("chosen", integerConstant(ifTrue.type(), 0), *place.block);
    const auto side = [&](Expr holds, Expr formula) {
      Block block;
      SerialPlace inside = assumingIn(block, holds, place);
      ++inside.branches;
      const Expr result = value(inside.facts.simplify(formula), inside);
      block.emplace_back(Assign{chosen, result});
      return block;
    };
    place.block->emplace_back(If{condition, side(condition, ifTrue), side(negation(condition), ifFalse)});
    return chosen;
  }

  /// `body` with its costly parts that use none of `varying` computed now, if `reached` holds.
  Expr hoist(Expr body, std::vector<Expr> varying, Expr reached, const SerialPlace &place) {
    std::vector<Expr> invariants;
    visit(body, [&](Expr node) {
      if (usesOneOf(node, varying)) {
        return node.op() != Op::Reduce && !isExtentGuard(node);
      }
      if (isCostly(node)) {
        invariants.push_back(node);
      }
      return false;
    });
    if (!invariants.empty()) {
      std::ranges::sort(invariants, ExprOrder{});
      body = substitute(body, computeIf(reached, invariants, place));
    }

    // What only the term of an inner reduction uses is reached on the further condition that its range is not empty.
    Substitution reductions;
    visit(body, [&](Expr node) {
      if (node.op() != Op::Reduce) {
        return !isExtentGuard(node);
      }
      if (!usesOneOf(node[1], varying)) {
        varying.push_back(node[0]);
        const Expr term = hoist(node[2], varying, both(reached, less(indexConstant(0), node[1])), place);
        varying.pop_back();
        if (term != node[2]) {
          reductions.emplace(node, reduce(node.reducer(), node[0], node[1], term));
        }
      }
      return false;
    });
    return reductions.empty() ? body : substitute(body, reductions);
  }

  Substitution computeIf(Expr condition, const std::vector<Expr> &values, const SerialPlace &place) {
    Substitution names;
    if (std::ranges::none_of(values, readsElements) || place.facts.proves(condition)) {
      const std::vector<Expr> results = evaluate(values, place);
      for (std::size_t position = 0; position < values.size(); ++position) {
        names.emplace(values[position], bindToLet(results[position], *place.block));
      }
      return names;
    }
    const Expr holds = value(place.facts.simplify(condition), place);
    Block block;
    const SerialPlace inside = assumingIn(block, condition, place);
    const std::vector<Expr> results = evaluate(values, inside);
    for (std::size_t position = 0; position < values.size(); ++position) {
      const Expr variable = declareMutable("t", integerConstant(values[position].type(), 0), *place.block);
      names.emplace(values[position], variable);
      block.emplace_back(Assign{variable, results[position]});
    }
    place.block->emplace_back(If{holds, std::move(block)});
    return names;
  }

  /// Whether the work in `root` is worth a name.
  bool isCostly(Expr root) {
    for (const Expr node : nodesBottomUp(root, [&](Expr next) { return !weights_.contains(next); })) {
      int weight = ownWeight(node);
      for (const Expr operand : node.operands()) {
        weight += weights_.at(operand);
      }
      weights_.emplace(node, std::min(weight, costlyWeight));
    }
    return weights_.at(root) >= costlyWeight;
  }

  const Plan &plan_;
  /// A rough measure of work, which stops counting where it is costly.
  ExprMap<int> weights_;
};

} // namespace moa::onf
