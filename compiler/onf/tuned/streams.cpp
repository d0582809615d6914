#include "compiler/onf/tuned/streams.h"

#include "compiler/onf/tuned/footprint.h"
#include "compiler/onf/tuned/stages.h"
#include "compiler/onf/tuned/streaming_rule.h"

#include <algorithm>
#include <fmt/core.h>

namespace moa::onf {
namespace {

/// How many steps back a reduction looks for a stream to join. It keeps the search linear.
constexpr std::size_t joinWindow = 48;
/// How many of the streams there that read the same elements it tries.
constexpr int mostJoinAttempts = 8;

std::string abbreviated(Expr value) {
  constexpr std::size_t mostOperations = 12;
  if (operationCount(value) <= mostOperations) {
    return toString(value);
  }
  std::vector<Expr> operands;
  for (const Expr operand : value.operands()) {
    const bool isShort = operationCount(operand) <= mostOperations / 4;
    operands.push_back(isShort ? operand : namedVariable("...", operand.type()));
  }
  return toString(withOperands(value, operands));
}

bool hasFactor(Expr product, Expr factor) {
  bool found = false;
  visit(product, [&](Expr node) {
    found = found || node == factor;
    return node.op() == Op::Multiply || node.op() == Op::Select;
  });
  return found;
}

/// A reduction on the variables of a stream that reads the same elements along its index.
struct Alignment {
  Stage stage;
  std::vector<Expr> sharedLoads;
};

std::optional<Alignment> align(const Step &reduction, const Step &stream) {
  const Stage &stage = reduction.stages.front();
  const Expr index = stream.along->index;
  std::vector<Range> targets;
  std::vector<Expr> theirs = loadsOf(stream);
  std::erase_if(theirs, [&](Expr access) { return !access.uses(index); });
  for (const Stage &member : stream.stages) {
    theirs.push_back(elementOf(member));
    targets.insert(targets.end(), member.ranges.begin(), member.ranges.end());
  }

  Substitution renaming = {{reduction.along->index, index}};
  std::vector<Expr> shared;
  for (const Expr mine : collect(stage.body, Op::Load)) {
    for (const Expr other : theirs) {
      if (mine.name() != other.name()) {
        continue;
      }
      Substitution extended = renaming;
      for (std::size_t axis = 0; axis < mine.operands().size(); ++axis) {
        const auto isTaken = [&](const auto &entry) { return entry.second == other[axis]; };
        if (findRange(stage.ranges, mine[axis]) != nullptr && findRange(targets, other[axis]) != nullptr &&
            std::ranges::none_of(extended, isTaken)) {
          extended.emplace(mine[axis], other[axis]);
        }
      }
      if (substitute(mine, extended) == other) {
        renaming = std::move(extended);
        shared.push_back(other);
      }
    }
  }
  std::erase_if(shared, [&](Expr access) { return !access.uses(index); });

  Alignment result{substitute(stage, renaming), shared};
  const Range along = substitute(*reduction.along, renaming);
  const bool sameRanges = std::ranges::all_of(result.stage.ranges, [&](const Range &range) {
    const Range *other = findRange(targets, range.index);
    return other == nullptr || other->end == range.end;
  });
  if (shared.empty() || !sameRanges || along.end != stream.along->end) {
    return std::nullopt;
  }
  return result;
}

/// Adds to a stream the stages that a factored sum needs, and gives the sum's value once the stream has ended.
class SumJoiner {
public:
  SumJoiner(Program &program, Step &stream, const Stage &sum, const FactoredTerm &term)
      : program_(program), stream_(stream), sum_(sum), term_(term), type_(sum.body.type()) {}

  Stage join() {
    Stage partial = addTemporary(program_, sum_.array + "_run", sum_.ranges, term_.inner).value();
    Expr value = elementOf(partial);
    if (term_.exponential) {
      const auto [repair, weight, rest] = weigh(*term_.exponential);
      partial.body = substitute(term_.inner, {{term_.weight, weight}});
      partial.repair = repair;
      value = value * rest;
    }
    stream_.stages.push_back(partial);
    for (const OuterFactor &factor : term_.outer) {
      value = binary(factor.op, value, factor.value);
    }
    // Without a term the sum is 0, whatever the outer factors are.
    Expr hasTerm = factsWithin(program_.facts, sum_.ranges).simplify(less(stream_.along->begin, stream_.along->end));
    if (!isConstant(term_.mask, 1)) {
      const Expr none = identityOf(Op::Max, type_);
      hasTerm = less(none, elementOf(maximumOf(select(term_.mask, realConstant(type_, 0), none))));
    }
    return {sum_.array, sum_.indices, sum_.ranges, select(both(term_.gate, hasTerm), value, realConstant(type_, 0))};
  }

private:
  struct Weighing {
    Repair repair;
    Expr weight;
    Expr rest;
  };

  Weighing weigh(const Exponential &exponential) {
    const auto changeBy = [&](Expr step) { return substitute(exponential.change, {{exponential.step, step}}); };
    const Expr one = realConstant(type_, 1);
    const Expr difference = freshVariable("difference", type_);
    const Expr masked = select(term_.mask, exponential.varying, identityOf(Op::Max, type_));
    // Where the spec just scales the distance to a maximum of the stream, that maximum leads, whatever the scale's
    // sign.
    for (const Stage &leader : stream_.stages) {
      const auto leaderLacks = [&](const Range &range) {
        return exponential.change.uses(range.index) && findRange(leader.ranges, range.index) == nullptr;
      };
      if (canLead(leader) && (leader.body == exponential.varying || leader.body == masked) &&
          std::ranges::none_of(sum_.ranges, leaderLacks)) {
        const Expr most = elementOf(leader);
        if (changeBy(exponential.varying - most) == exponential.argument) {
          // The rest is exp(0), or NaN where the maximum is not finite.
          return {{leader.array, changeBy(difference), difference},
                  unary(Op::Exp, changeBy(exponential.varying - shiftBy(most))),
                  changeBy(most - elementOf(leader)) + one};
        }
      }
    }
    // Otherwise the leader is the value at which the argument is largest, so that no weight exceeds 1.
    const Expr falls = less(changeBy(one), realConstant(type_, 0));
    const auto upward = [&](Expr value) { return select(falls, unary(Op::Negate, value), value); };
    const Expr rising = upward(exponential.varying);
    const Stage leader = maximumOf(select(term_.mask, rising, identityOf(Op::Max, type_)));
    const Expr most = elementOf(leader);
    return {{leader.array, changeBy(upward(difference)), difference},
            unary(Op::Exp, changeBy(upward(rising - shiftBy(most)))),
            unary(Op::Exp, substitute(exponential.argument, {{exponential.varying, upward(most)}}))};
  }

  bool canLead(const Stage &stage) const {
    return stage.reducer == Op::Max && std::ranges::all_of(stage.ranges, [&](const Range &range) {
             return findRange(sum_.ranges, range.index) != nullptr;
           });
  }

  Stage maximumOf(Expr body) {
    for (const Stage &stage : stream_.stages) {
      if (canLead(stage) && stage.body == body) {
        return stage;
      }
    }
    std::vector<Range> ranges = sum_.ranges;
    ranges.push_back(*stream_.along);
    const std::vector<Range> needed = rangesNeededBy(body, ranges, program_);
    const std::vector<Range> common = commonRanges(stream_);
    ranges.pop_back();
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
  const FactoredTerm &term_;
  Type type_;
};

class StreamFinder {
public:
  explicit StreamFinder(Program program) : program_(std::move(program)), products_(outerProducts(program_)) {}

  Program run() {
    std::vector<Step> separate = std::move(program_.steps);
    program_.steps.clear();
    for (Step &step : separate) {
      if (!isRegular(step) || !joinEarlierStream(step)) {
        program_.steps.push_back(std::move(step));
      }
    }
    for (const Step &step : program_.steps) {
      describe(step);
    }
    return std::move(program_);
  }

private:
  bool joinEarlierStream(const Step &reduction) {
    const std::size_t count = program_.steps.size();
    std::string refusal;
    int attempts = 0;
    for (std::size_t position = count;
         attempts < mostJoinAttempts && position-- > count - std::min(count, joinWindow);) {
      if (!isRegular(program_.steps[position])) {
        continue;
      }
      const std::optional<Alignment> alignment = align(reduction, program_.steps[position]);
      attempts += alignment ? 1 : 0;
      if (alignment && join(*alignment, position, refusal)) {
        return true;
      }
    }
    if (!refusal.empty()) {
      program_.notes.push_back(refusal);
    }
    return false;
  }

  bool join(const Alignment &alignment, std::size_t position, std::string &refusal) {
    const Stage &stage = alignment.stage;
    const std::set<std::string> results = resultsFrom(position);
    const Range along = *program_.steps[position].along;
    if (std::ranges::any_of(stage.ranges, [&](const Range &range) { return readsAnyOf(range.end, results); })) {
      return false;
    }
    if (!readsAnyOf(stage.body, results)) {
      if (!sharesWork(alignment, program_.steps[position])) {
        return false;
      }
      delay(position, results).stages.push_back(stage);
      return true;
    }

    const auto refuse = [&](const std::string &reason) {
      if (refusal.empty()) {
        refusal = fmt::format("{} takes another pass over {} after {}: {}.", stage.array, along.index.name(),
                              program_.steps[position].stages.front().array, reason);
      }
      return false;
    };
    if (stage.reducer != Op::Add || !isFloat(stage.body.type())) {
      return refuse("only a floating-point sum can be repaired when an earlier result moves");
    }
    const auto factored = factorTerm(stage.body, along.index, results);
    if (const auto *obstacle = std::get_if<Obstacle>(&factored)) {
      return refuse(fmt::format("{} does not factor into a part that uses {} and a part that uses the earlier result",
                                abbreviated(obstacle->part), along.index.name()));
    }
    const auto &term = std::get<FactoredTerm>(factored);
    const Step &stream = program_.steps[position];
    const auto isNormaliser = [&](const Stage &member) {
      return member.reducer == Op::Add && hasFactor(term.inner, member.body);
    };
    // A factor that is no total of the weights may be what keeps the terms from underflow or overflow.
    if (!term.exponential && (term.outer.size() > 1 || std::ranges::none_of(stream.stages, isNormaliser))) {
      return refuse("its terms are scaled by the earlier result, and could leave the range of their type without it");
    }
    if (!coversAxes(stage, stream)) {
      return refuse("their axes differ, so each is scheduled better alone");
    }
    Stage value = SumJoiner(program_, delay(position, results), stage, term).join();
    std::optional<Range> none;
    refreshVariables(value, none);
    program_.steps.push_back({.stages = {value}});
    return true;
  }

  static bool coversAxes(const Stage &stage, const Step &stream) {
    return std::ranges::all_of(commonRanges(stream),
                               [&](const Range &range) { return findRange(stage.ranges, range.index) != nullptr; });
  }

  /// Whether one pass for both saves loads or recomputation without taking a parallel axis from either.
  bool sharesWork(const Alignment &alignment, const Step &stream) const {
    const std::vector<Range> &ranges = alignment.stage.ranges;
    if (std::ranges::any_of(stream.stages.front().ranges, [&](const Range &range) {
          return boundsUse(*stream.along, range.index) && findRange(ranges, range.index) == nullptr;
        })) {
      return false;
    }
    if (coversAxes(alignment.stage, stream) && (ranges.size() == commonRanges(stream).size() || isRepaired(stream))) {
      return true;
    }
    return std::ranges::any_of(alignment.sharedLoads, [&](Expr access) {
      return products_.contains(access.name()) &&
             (isSquare(program_.arrays.at(access.name())) || isWeighed(access.name()));
    });
  }

  bool isWeighed(const std::string &array) const {
    return std::ranges::any_of(program_.steps, [&](const Step &step) {
      return std::ranges::any_of(step.stages,
                                 [&](const Stage &stage) { return stage.repair && readsAnyOf(stage.body, {array}); });
    });
  }

  /// The arrays that the step at `position` writes, and all that depend on them.
  std::set<std::string> resultsFrom(std::size_t position) const {
    std::set<std::string> results;
    for (std::size_t later = position; later < program_.steps.size(); ++later) {
      const Step &step = program_.steps[later];
      if (later == position ||
          std::ranges::any_of(loadsOf(step), [&](Expr access) { return results.contains(access.name()); })) {
        for (const std::string &array : arraysWrittenBy(step)) {
          results.insert(array);
        }
      }
    }
    return results;
  }

  /// Moves the stream at `position` behind every step that does not need it, whose arrays it may then read.
  Step &delay(std::size_t position, const std::set<std::string> &results) {
    const auto needsIt = [&](const Step &step) { return results.contains(arraysWrittenBy(step).front()); };
    return program_.steps[postpone(program_.steps, position, needsIt)];
  }

  void describe(const Step &step) {
    if (step.stages.size() < 2) {
      return;
    }
    std::string names;
    std::string leader;
    for (const Stage &stage : step.stages) {
      names += (names.empty() ? "" : ", ") + stage.array;
      leader = stage.repair ? stage.repair->leader : leader;
    }
    program_.notes.push_back(fmt::format("{} share one pass over {}{}.", names, step.along->index.name(),
                                         leader.empty() ? "" : "; the sums are repaired when " + leader + " moves"));
  }

  Program program_;
  std::set<std::string> products_;
};

} // namespace

Program findStreams(const Plan &plan) { return StreamFinder(separateStages(plan)).run(); }

} // namespace moa::onf
