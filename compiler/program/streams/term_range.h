#pragma once

#include "compiler/program/streams/streaming_rule.h"

namespace moa {

/// The maps and reductions before a sum, each still alone in its step, by the arrays that they write.
using EarlierSteps = std::map<std::string, const Step *>;

/// Formulas are DAGs and these searches follow every path, so they are cut short.
inline constexpr int mostProofSteps = 400;
inline constexpr int deepestTotal = 8;

inline bool isInfinity(Expr value) { return isConstant(value) && isFloat(value.type()) && std::isinf(value.real()); }

inline bool isNeverNegative(Expr value) {
  const Op op = value.op();
  return op == Op::Exp || op == Op::Abs || op == Op::Sqrt || (isConstant(value) && value.real() >= 0) ||
         (op == Op::Power && isNeverNegative(value[0])) || (op == Op::Multiply && value[0] == value[1]) ||
         (op == Op::Divide && isConstant(value[0]) && value[0].real() >= 0 && isNeverNegative(value[1]));
}

/// The branch of a selection whose other branch is a constant.
inline Expr variableBranch(Expr choice) { return choice[isConstant(choice[1]) ? 2 : 1]; }

inline bool isMasked(Expr value) {
  return value.op() == Op::Select && (isConstant(value[1], 0) || isConstant(value[2], 0));
}

/// A weight without the masks and gates around it.
inline Expr unmasked(Expr weight) { return isMasked(weight) ? unmasked(variableBranch(weight)) : weight; }

/// Whether `weight` is made of the term's exponentials, and hidden by no mask but that of their maximum.
inline bool isOneAtMaximum(Expr weight, const FactoredTerm &term, const Stage &leader) {
  const Expr mask = leader.body == term.exponentials.front().varying ? boolConstant(true) : leader.body[0];
  bool isOne = true;
  visit(weight, [&](Expr node) {
    if (node == mask || std::ranges::count(term.exponentials, node, &Exponential::written) > 0 || isConstant(node)) {
      return false;
    }
    const bool isRaised = node.op() == Op::Power && isConstant(node[1]) && node[1].real() > 0;
    const bool multiplies = node.op() == Op::Multiply && !isConstant(node[0]) && !isConstant(node[1]);
    isOne = isOne && (isRaised || multiplies || node.op() == Op::Sqrt ||
                      (node.op() == Op::Select && node[0] == mask && isConstant(node[2], 0)));
    return isOne;
  });
  return isOne && !isConstant(weight);
}

/// `product` with `replacement` in the place of one factor that equals `factor`. Unset if it has none.
inline Expr withFactorReplaced(Expr product, Expr factor, Expr replacement) {
  // The way from the product down to each of its factors.
  Substitution user;
  visit(product, [&](Expr node) {
    const bool descends = node != factor && (node.op() == Op::Multiply || isMasked(node));
    for (const Expr operand : descends ? node.operands() : std::span<const Expr>()) {
      user.emplace(operand, node);
    }
    return descends;
  });
  if (factor != product && !user.contains(factor)) {
    return {};
  }
  for (; factor != product; factor = user.at(factor)) {
    const Expr whole = user.at(factor);
    std::vector<Expr> operands(whole.operands().begin(), whole.operands().end());
    *std::ranges::find(operands, factor) = replacement;
    replacement = withOperands(whole, operands);
  }
  return replacement;
}

/// Shows that the streaming rule keeps a sum's terms in range. The rule scales the largest weight to 1, so it loses no
/// term that the spec keeps only if no weight of the spec is larger than that.
class TermRange {
public:
  TermRange(const EarlierSteps &earlier, const Stage &sum, const Range &along)
      : earlier_(earlier), sum_(sum), along_(along) {}

  /// Whether one maximum can scale all the exponentials. `leader` is the spec's own, or null.
  [[nodiscard]] bool keepsSmallTerms(const FactoredTerm &term, const Stage *leader) const {
    const bool areAlike = std::ranges::all_of(term.exponentials, [&](const Exponential &other) {
      return other.written == term.exponentials.front().written && other.within == term.exponentials.front().within;
    });
    return leader != nullptr ? areAlike || areAtMostOne(term) : areAlike && areAtMostOne(term);
  }

  /// The weight in the term's inner part, if the outer factors do nothing but divide it by its total. Any other factor
  /// may be what keeps the terms from underflow or overflow.
  [[nodiscard]] Expr normalisedWeight(const FactoredTerm &term, const Stage *leader) const {
    const auto weightIn = [&](const OuterFactor &factor) { return totalled(factor.value, factor.op == Op::Multiply); };
    if (!term.exponentials.empty()) {
      // A power of the weights stays in range without its divisor only if that lies between 1 and the number of terms.
      const auto normalises = [&](const OuterFactor &factor) {
        const Expr weight = weightIn(factor);
        return weight && ((term.isLinearInWeight() && unmasked(weight) == term.exponentials.front().written) ||
                          (leader != nullptr && isOneAtMaximum(weight, term, *leader) && areAtMostOne(term)));
      };
      return std::ranges::all_of(term.outer, normalises) ? term.exponentials.front().weight : Expr();
    }
    const Expr weight = term.outer.size() == 1 ? weightIn(term.outer.front()) : Expr();
    return weight && withFactorReplaced(term.inner, weight, weight) ? weight : Expr();
  }

private:
  /// What an earlier step makes a load from: a map's formula, or a reduction's term at the sum's own index.
  struct Source {
    Expr value;
    std::optional<Op> reducer;
  };

  /// Inequalities between formulas at one term of the sum.
  struct Proof {
    const TermRange &range;
    /// The conditions that hold there, and their negations.
    Substitution known = {};
    int steps = 0;

    void assume(Expr condition) {
      for (const Expr part : partsJoinedBy(Op::And, condition)) {
        if (!isConstant(part)) {
          known.emplace(part, boolConstant(true));
          known.emplace(negation(part), boolConstant(false));
        }
      }
    }

    /// With the known conditions decided, and the tests for an infinity, which finite data never meets.
    [[nodiscard]] Expr decided(Expr value) const {
      return rewrite(substitute(value, known), [](Expr node) {
        if (!isComparison(node.op()) || isInfinity(node[0]) == isInfinity(node[1])) {
          return node;
        }
        const Expr finite = realConstant(node[0].type(), 0);
        return isInfinity(node[0]) ? binary(node.op(), node[0], finite) : binary(node.op(), finite, node[1]);
      });
    }

    bool isAtMost(Expr low, Expr high) {
      if (low == high || (isConstant(low) && low.real() <= 0 && isNeverNegative(high))) {
        return true;
      }
      if (++steps > mostProofSteps) {
        return false;
      }
      const bool scalesBoth = low.op() == high.op() && (low.op() == Op::Multiply || low.op() == Op::Divide);
      for (std::size_t side = low.op() == Op::Divide ? 1 : 0; scalesBoth && side < 2; ++side) {
        if (low[side] == high[side] && isNeverNegative(low[side]) && isAtMost(low[1 - side], high[1 - side])) {
          return true;
        }
      }
      return (low.op() == Op::Negate && high.op() == Op::Negate && isAtMost(high[0], low[0])) || lowers(low, high) ||
             raises(low, high);
    }

    /// By something that `high` is at least.
    bool lowers(Expr low, Expr high) {
      const Expr zero = realConstant(low.type(), 0);
      const auto exceeds = [&](Expr part, Expr added) {
        return (isAtMost(low, part) && isAtMost(zero, added)) ||
               (added.op() == Op::Log && isAtMost(unary(Op::Exp, low - part), added[0]));
      };
      switch (high.op()) {
      case Op::Load: {
        const std::optional<Source> source = range.sourceOf(high);
        return source &&
               (!source->reducer || source->reducer == Op::Max ||
                (source->reducer == Op::Add && isNeverNegative(unmasked(source->value)))) &&
               isAtMost(low, decided(source->value));
      }
      case Op::Max:
        return isAtMost(low, high[0]) || isAtMost(low, high[1]);
      case Op::Abs:
        return isAtMost(low, high[0]);
      case Op::Add:
        return exceeds(high[0], high[1]) || exceeds(high[1], high[0]);
      case Op::Log:
        return isAtMost(unary(Op::Exp, low), high[0]);
      default:
        return false;
      }
    }

    /// By something that `low` is at most.
    bool raises(Expr low, Expr high) {
      const Expr zero = realConstant(low.type(), 0);
      const bool isSign = high == zero;
      switch (low.op()) {
      case Op::Load: {
        const std::optional<Source> source = range.sourceOf(low);
        return source && (!source->reducer || source->reducer == Op::Min) && isAtMost(decided(source->value), high);
      }
      case Op::Min:
        return isAtMost(low[0], high) || isAtMost(low[1], high);
      case Op::Subtract:
        return (isSign && isAtMost(low[0], low[1])) || (isAtMost(zero, low[1]) && isAtMost(low[0], high));
      case Op::Add:
        return isSign && (isAtMost(low[0], unary(Op::Negate, low[1])) || isAtMost(low[1], unary(Op::Negate, low[0])));
      case Op::Negate:
        return isSign && low[0].op() == Op::Subtract && isAtMost(low[0][1], low[0][0]);
      case Op::Multiply:
      case Op::Divide:
        return isSign && ((isNeverNegative(low[1]) && isAtMost(low[0], zero)) ||
                          (isNeverNegative(low[0]) && isAtMost(low[1], zero)));
      default:
        return false;
      }
    }
  };

  /// Whether each exponential is, for finite data, in every term that has it.
  [[nodiscard]] bool areAtMostOne(const FactoredTerm &term) const {
    return std::ranges::all_of(term.exponentials, [&](const Exponential &exponential) {
      Proof proof{*this};
      proof.assume(both(exponential.within.mask, exponential.within.gate));
      return proof.isAtMost(proof.decided(exponential.argument), realConstant(exponential.argument.type(), 0));
    });
  }

  [[nodiscard]] std::optional<Source> sourceOf(Expr access) const {
    const auto found = earlier_.find(access.name());
    if (found == earlier_.end() || !isFloat(access.type())) {
      return std::nullopt;
    }
    const Step &step = *found->second;
    const Stage &stage = step.stages.front();
    // An array with a lifted axis is matched by the leading ranges of the sum.
    const bool isLifted = stage.indices != indicesOf(stage.ranges);
    Substitution position;
    for (std::size_t axis = 0; axis < stage.ranges.size() && (!isLifted || axis < sum_.ranges.size()); ++axis) {
      position.emplace(stage.ranges[axis].index, isLifted ? sum_.ranges[axis].index : access[axis]);
    }
    if (substitute(elementOf(stage), position) != access ||
        (step.along && substitute(step.along->end, position) != along_.end)) {
      return std::nullopt;
    }
    if (step.along) {
      position.emplace(step.along->index, along_.index);
    }
    return Source{substitute(stage.body, position), step.along ? std::optional(stage.reducer) : std::nullopt};
  }

  /// The term that `divisor` is at least the total of.
  [[nodiscard]] Expr totalled(Expr divisor, bool isInverse, int depth = 0) const {
    const Op op = divisor.op();
    if (depth > deepestTotal) {
      return {};
    }
    if (const std::optional<Source> source = op == Op::Load ? sourceOf(divisor) : std::nullopt) {
      return !source->reducer                           ? totalled(source->value, isInverse, depth + 1)
             : source->reducer == Op::Add && !isInverse ? source->value
                                                        : Expr();
    }
    if (op == Op::Select && (isConstant(divisor[1]) || isConstant(divisor[2]))) {
      return totalled(variableBranch(divisor), isInverse, depth + 1);
    }
    if (isInverse) {
      return op == Op::Divide && isConstant(divisor[0], 1) ? totalled(divisor[1], false, depth + 1) : Expr();
    }
    if (op != Op::Add && op != Op::Max) {
      return {};
    }
    const Expr first = totalled(divisor[0], false, depth + 1);
    return first ? first : totalled(divisor[1], false, depth + 1);
  }

  const EarlierSteps &earlier_;
  const Stage &sum_;
  Range along_;
};

} // namespace moa
