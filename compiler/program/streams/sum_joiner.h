#pragma once

#include "compiler/program/streams/term_range.h"

namespace moa {

inline bool canLead(const Stage &stage, const Stage &sum) {
  return stage.reducer == Op::Max && std::ranges::all_of(stage.ranges, [&](const Range &range) {
           return findRange(sum.ranges, range.index) != nullptr;
         });
}

inline Expr changeBy(const Exponential &exponential, Expr step) {
  return substitute(exponential.change, {{exponential.step, step}});
}

/// A weight's size, for a running maximum to take. That of 0 is -inf, so that a mask which hides the weight hides this.
inline Expr magnitudeOf(Expr weight) {
  return select(equal(weight, realConstant(weight.type(), 0)), identityOf(Op::Max, weight.type()),
                unary(Op::Abs, weight));
}

/// The maximum of `stream` that can lead `sum` as the spec wrote it, because each exponent just scales the distance to
/// it. The scale may have either sign. Null if there is none.
inline const Stage *ownMaximumOf(const FactoredTerm &term, const Stage &sum, const Step &stream) {
  const auto leader = std::ranges::find_if(stream.stages, [&](const Stage &stage) {
    return canLead(stage, sum) && std::ranges::all_of(term.exponentials, [&](const Exponential &exponential) {
             const Expr masked =
                 select(exponential.within.mask, exponential.varying, identityOf(Op::Max, sum.body.type()));
             const auto leaderLacks = [&](const Range &range) {
               return exponential.change.uses(range.index) && findRange(stage.ranges, range.index) == nullptr;
             };
             return (stage.body == exponential.varying || stage.body == masked) &&
                    std::ranges::none_of(sum.ranges, leaderLacks) &&
                    changeBy(exponential, exponential.varying - elementOf(stage)) == exponential.argument;
           });
  });
  return leader == stream.stages.end() ? nullptr : &*leader;
}

class SumJoiner {
public:
  SumJoiner(const Stage &sum, Step &stream, Program &program)
      : program_(program), stream_(stream), sum_(sum), type_(sum.body.type()), zero_(realConstant(type_, 0)),
        none_(identityOf(Op::Max, type_)) {}

  /// Adds to the stream the stages that the sum, whose term is `term`, needs. Returns the map that gives the sum's
  /// value once the stream has ended. `weight` is the factor of the term that is kept in range.
  Stage join(const FactoredTerm &term, Expr weight) {
    Stage partial = addTemporary(program_, sum_.array + "_run", sum_.ranges, term.inner).value();
    Expr value = select(term.gate, elementOf(partial), zero_);
    if (!term.exponentials.empty()) {
      const Stage *own = ownMaximumOf(term, sum_, stream_);
      const std::optional<Stage> leader = own != nullptr ? std::optional(*own) : std::nullopt;
      const Expr difference = freshVariable("difference", type_);
      for (const Exponential &exponential : term.exponentials) {
        const auto [repair, scaled, rest] = weigh(exponential, leader, difference);
        const Expr power = realConstant(type_, exponential.power);
        const Expr raised = exponential.power == 1 ? rest : binary(Op::Power, rest, power);
        partial.body = substitute(partial.body, {{exponential.weight, scaled}});
        value = select(isMet(exponential.within), value * raised, partial.repair ? value : zero_);
        const Expr exponent = repair.exponent * power;
        partial.repair = {repair.leader, partial.repair ? partial.repair->exponent + exponent : exponent, difference};
      }
      for (const OuterFactor &factor : term.outer) {
        value = applied(factor, value);
      }
    } else {
      program_.choose(Choice::RepairByRatio);
      const OuterFactor &factor = term.outer.front();
      const Stage leader = maximumOf(select(factor.within.mask, magnitudeOf(weight), none_));
      const Expr scale = scaleBy(elementOf(leader));
      partial.body = withFactorReplaced(term.inner, weight, binary(Op::Divide, weight, scale));
      partial.repair = {leader.array};
      // No sum is -0, whatever the sign of the total.
      value = applied({Op::Multiply, binary(factor.op, scale, factor.value), factor.within}, value) + zero_;
    }
    stream_.stages.push_back(partial);
    // Without a term the sum is 0, whatever the outer factors are.
    const Range &along = *stream_.along;
    const Expr hasTerm = factsWithin(program_.facts, sum_.ranges).simplify(less(along.begin, along.end));
    return {sum_.array, sum_.indices, sum_.ranges, select(hasTerm, value, zero_)};
  }

private:
  struct Weighing {
    Repair repair;
    Expr weight;
    Expr rest;
  };

  /// Whether any term has what stands `within` these conditions.
  Expr isMet(const Enclosure &within) {
    const auto [mask, gate] = within;
    const Range &along = *stream_.along;
    const Facts facts = factsWithin(program_.facts, sum_.ranges).assuming(less(along.begin, along.end));
    const auto holdsAt = [&](Expr position) { return facts.proves(substitute(mask, {{along.index, position}})); };
    const bool isPlain =
        isConstant(mask, 1) || (!readsMemory(mask) && (holdsAt(along.begin) || holdsAt(along.end - 1)));
    return isPlain ? gate : both(gate, less(none_, elementOf(maximumOf(select(mask, zero_, none_)))));
  }

  /// A factor outside a mask meets the zeros too, and 0 / 0 is NaN.
  Expr applied(const OuterFactor &factor, Expr value) {
    return select(isMet(factor.within), binary(factor.op, value, factor.raised), value);
  }

  Weighing weigh(const Exponential &exponential, const std::optional<Stage> &own, Expr difference) {
    const Expr one = realConstant(type_, 1);
    if (own) {
      program_.choose(Choice::RepairByOwnMaximum);
      const Expr most = elementOf(*own);
      // The rest is exp(0), or NaN where the maximum is not finite.
      return {{own->array, changeBy(exponential, difference), difference},
              unary(Op::Exp, changeBy(exponential, exponential.varying - shiftBy(most))),
              changeBy(exponential, most - elementOf(*own)) + one};
    }
    // Otherwise the leader is the value at which the argument is largest, so that no weight exceeds 1.
    program_.choose(Choice::RepairByNewMaximum);
    const Expr falls = less(changeBy(exponential, one), zero_);
    const auto upward = [&](Expr value) { return select(falls, unary(Op::Negate, value), value); };
    const Expr rising = upward(exponential.varying);
    const Stage leader = maximumOf(select(exponential.within.mask, rising, none_));
    const Expr most = elementOf(leader);
    return {{leader.array, changeBy(exponential, upward(difference)), difference},
            unary(Op::Exp, changeBy(exponential, upward(rising - shiftBy(most)))),
            unary(Op::Exp, substitute(exponential.argument, {{exponential.varying, upward(most)}}))};
  }

  Stage maximumOf(Expr body) {
    for (const Stage &stage : stream_.stages) {
      if (canLead(stage, sum_) && stage.body == body) {
        return stage;
      }
    }
    const std::vector<Range> needed = rangesNeededBy(body, scopeOf(sum_.ranges, stream_.along), program_);
    const std::vector<Range> common = commonRanges(stream_);
    std::vector<Range> ranges = sum_.ranges;
    std::erase_if(ranges, [&](const Range &range) {
      return findRange(needed, range.index) == nullptr && findRange(common, range.index) == nullptr;
    });
    Stage stage = addTemporary(program_, sum_.array + "_max", ranges, body).value();
    stage.reducer = Op::Max;
    stream_.stages.push_back(stage);
    return stage;
  }

  Program &program_;
  Step &stream_;
  const Stage &sum_;
  Type type_;
  Expr zero_;
  Expr none_;
};

} // namespace moa
