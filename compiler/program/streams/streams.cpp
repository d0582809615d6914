
#include "compiler/program/stages.h"
#include "compiler/program/streams/sum_joiner.h"

#include <fmt/core.h>

namespace moa {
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
  const auto shortened = [](Expr operand) {
    return operationCount(operand) <= mostOperations / 4 ? operand : namedVariable("...", operand.type());
  };
  return toString(withOperands(value, mapped(value.operands(), shortened)));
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

/// A pass that keeps its order cannot be split, and would hold the others back.
bool mayShareAPass(const Step &step) { return isRegular(step) && !keepsOrder(step); }

class StreamFinder {
public:
  explicit StreamFinder(Program program) : program_(std::move(program)), products_(outerProducts(program_)) {}

  Program run() {
    const std::vector<Step> separate = std::exchange(program_.steps, {});
    for (const Step &step : separate) {
      if (!mayShareAPass(step) || !joinEarlierStream(step)) {
        program_.steps.push_back(step);
      }
      if (!step.asWritten) {
        earlier_.emplace(step.stages.front().array, &step);
      }
    }
    std::ranges::for_each(program_.steps, [this](const Step &step) { describe(step); });
    return std::move(program_);
  }

private:
  bool joinEarlierStream(const Step &reduction) {
    const std::size_t count = program_.steps.size();
    std::string refusal;
    int attempts = 0;
    for (std::size_t position = count;
         attempts < mostJoinAttempts && position-- > count - std::min(count, joinWindow);) {
      if (!mayShareAPass(program_.steps[position])) {
        continue;
      }
      const std::optional<Alignment> alignment = align(reduction, program_.steps[position]);
      attempts += alignment ? 1 : 0;
      if (alignment && join(*alignment, position, refusal)) {
        return true;
      }
    }
    if (!refusal.empty()) {
      program_.choose(Choice::AnotherPass);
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
      program_.choose(Choice::SharedPass);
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
    const FactoredTerm term = TermFactorer(stage.body, along.index, results).result();
    if (term.obstacle) {
      return refuse(fmt::format("{} does not factor into a part that uses {} and a part that uses the earlier result",
                                abbreviated(term.obstacle), along.index.name()));
    }
    const Step &stream = program_.steps[position];
    const TermRange range(earlier_, stage, along);
    const Stage *leader = ownMaximumOf(term, stage, stream);
    if (!range.keepsSmallTerms(term, leader)) {
      return refuse(
          "what its exponent is shifted by may be less than the maximum, beside which small terms would vanish");
    }
    const Expr weight = range.normalisedWeight(term, leader);
    if (!weight) {
      return refuse("its terms are scaled by the earlier result, and could leave the range of their type without it");
    }
    if (!coversAxes(stage, stream)) {
      return refuse("their axes differ, so each is scheduled better alone");
    }
    Stage value = SumJoiner(stage, delay(position, results), program_).join(term, weight);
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
    return std::ranges::any_of(alignment.sharedLoads, [&](Expr access) { return products_.contains(access.name()); });
  }

  /// The arrays that the step at `position` writes, and all that depend on them.
  std::set<std::string> resultsFrom(std::size_t position) const {
    std::set<std::string> results;
    for (std::size_t later = position; later < program_.steps.size(); ++later) {
      const Step &step = program_.steps[later];
      if (later == position ||
          std::ranges::any_of(loadsOf(step), [&](Expr access) { return results.contains(access.name()); })) {
        std::ranges::move(arraysWrittenBy(step), std::inserter(results, results.end()));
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
    std::string leader;
    for (const Stage &stage : step.stages) {
      leader = stage.repair ? stage.repair->leader : leader;
    }
    program_.notes.push_back(fmt::format("{} share one pass over {}{}.", commaList(step.stages, &Stage::array),
                                         step.along->index.name(),
                                         leader.empty() ? "" : "; the sums are repaired when " + leader + " moves"));
  }

  Program program_;
  std::set<std::string> products_;
  EarlierSteps earlier_;
};

} // namespace

Program findStreams(const Plan &plan) { return StreamFinder(separateStages(plan)).run(); }

} // namespace moa
