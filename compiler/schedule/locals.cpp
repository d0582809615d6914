#include "compiler/dnf/repetition.h"
#include "compiler/program/streams/streaming_rule.h"
#include "compiler/program/streams/streams.h"
#include "compiler/schedule/footprint.h"
#include "compiler/symbolic/traits.h"

#include <algorithm>
#include <fmt/core.h>

namespace moa {
namespace {

class LocalKeeper {
public:
  LocalKeeper(Program program, const std::set<std::string> &stored)
      : program_(std::move(program)), stored_(stored), products_(outerProducts(program_)) {}

  Program run() {
    findWeighedArrays();
    std::vector<bool> dropped(program_.steps.size());
    for (std::size_t position = program_.steps.size(); position-- > 0;) {
      Step &step = program_.steps[position];
      // The stages of a stream that repairs nothing are independent, so each may leave on its own.
      if (!step.asWritten && step.locals.empty() && !isRepaired(step)) {
        std::erase_if(step.stages, [&](const Stage &stage) {
          const Step alone{.stages = {stage}, .along = step.along};
          return !program_.arrays.at(stage.array).isParameter && (inlineIntoReader(alone) || moveIntoReaders(alone));
        });
        dropped[position] = step.stages.empty();
      }
      if (!dropped[position]) {
        noteReads(position);
      }
    }
    std::vector<Step> kept;
    for (std::size_t position = 0; position < dropped.size(); ++position) {
      if (!dropped[position]) {
        kept.push_back(std::move(program_.steps[position]));
      }
    }
    program_.steps = std::move(kept);
    return std::move(program_);
  }

private:
  /// The arrays that a repaired stream reads along its index, and the maps of those.
  void findWeighedArrays() {
    for (const Step &step : program_.steps) {
      for (const Expr access : isRepaired(step) ? loadsOf(step) : std::vector<Expr>()) {
        if (access.uses(step.along->index) && products_.contains(access.name())) {
          weighed_.insert(access.name());
        }
      }
    }
    for (const Step &step : program_.steps) {
      if (!step.along && !step.asWritten && readsAnyOf(step.stages.front().body, weighed_)) {
        weighed_.insert(step.stages.front().array);
      }
    }
  }

  void noteReads(std::size_t position) {
    for (const Expr access : loadsOf(program_.steps[position])) {
      readers_[access.name()].insert(position);
    }
  }

  /// The one load by which `reader` reads `array`, in its bodies only.
  static Expr onlyLoad(const Step &reader, const std::string &array) {
    std::vector<Expr> loads = loadsOf(reader);
    std::erase_if(loads, [&](Expr access) { return access.name() != array; });
    const bool isPlain =
        !reader.asWritten && loads.size() == 1 && isFloat(loads.front().type()) && !inBounds(reader, array);
    return isPlain ? loads.front() : Expr();
  }

  /// The array may then be empty, and its formula has no guard of its own.
  bool needsItsGuard(Expr access, const Step &reader, const Facts &facts) const {
    const auto guards = [&](const Stage &stage) {
      return std::ranges::any_of(collect(stage.body, Op::Select), [&](Expr choice) {
        return isExtentGuard(choice) && std::ranges::count(collect(choice[1], Op::Load), access) > 0;
      });
    };
    return (std::ranges::any_of(reader.stages, guards) || std::ranges::any_of(reader.locals, guards, &Local::stage)) &&
           !loadsStayInRange(access, facts, program_);
  }

  static bool inBounds(Step reader, const std::string &array) {
    for (Stage &stage : reader.stages) {
      stage.body = indexConstant(0);
    }
    for (Local &local : reader.locals) {
      local.stage.body = indexConstant(0);
    }
    return std::ranges::any_of(loadsOf(reader), [&](Expr access) { return access.name() == array; });
  }

  static Substitution argumentsOf(const Stage &stage, Expr access) {
    Substitution arguments;
    for (std::size_t axis = 0; axis < stage.indices.size(); ++axis) {
      arguments.emplace(stage.indices[axis], access[axis]);
    }
    return arguments;
  }

  bool isPlainTemporary(const Stage &stage) const {
    return stage.indices == indicesOf(stage.ranges) && program_.arrays.at(stage.array).type == stage.body.type();
  }

  /// The streaming rule leaves maps that one other map reads once.
  bool inlineIntoReader(const Step &step) {
    constexpr std::size_t mostOperations = 24;
    const Stage &stage = step.stages.front();
    const std::set<std::size_t> &readers = readers_[stage.array];
    if (step.along || readers.size() != 1 || !isPlainTemporary(stage)) {
      return false;
    }
    const std::size_t position = *readers.begin();
    Step &reader = program_.steps[position];
    const Expr access = reader.along || reader.overwrites ? Expr() : onlyLoad(reader, stage.array);
    if (!access || needsItsGuard(access, reader, factsWithin(program_.facts, reader.stages.front().ranges))) {
      return false;
    }
    Stage &target = reader.stages.front();
    const auto isIndex = [&](Expr index) { return findRange(target.ranges, index) != nullptr; };
    if (!std::ranges::all_of(access.operands(), isIndex) ||
        operationCount(stage.body) + operationCount(target.body) > mostOperations) {
      return false;
    }
    target.body = substitute(target.body, {{access, substitute(stage.body, argumentsOf(stage, access))}});
    noteReads(position);
    return true;
  }

  bool moveIntoReaders(const Step &step) {
    const Stage &stage = step.stages.front();
    const std::set<std::size_t> readers = readers_[stage.array];
    const auto readsWeighed = [&](std::size_t position) {
      return std::ranges::any_of(loadsOf(program_.steps[position]),
                                 [&](Expr access) { return weighed_.contains(access.name()); }) ||
             recomputing_.contains(position);
    };
    const bool tooLarge = products_.contains(stage.array) &&
                          (isSquare(program_.arrays.at(stage.array)) || std::ranges::all_of(readers, readsWeighed));
    if (readers.empty() || (readers.size() > 1 && !tooLarge) || !isPlainTemporary(stage) ||
        stored_.contains(stage.array)) {
      return false;
    }
    std::vector<std::pair<Expr, Local>> instances;
    for (const std::size_t position : readers) {
      const Step &host = program_.steps[position];
      const Expr access = isRegular(host) ? onlyLoad(host, stage.array) : Expr();
      std::optional<Local> local =
          access && access.uses(host.along->index) ? instantiate(step, access, host) : std::nullopt;
      if (!local || !fitsIn(*local, host, tooLarge) || hasLargeCells(*local, host)) {
        return false;
      }
      instances.emplace_back(access, std::move(*local));
    }
    auto instance = instances.begin();
    for (const std::size_t position : readers) {
      adopt(program_.steps[position], instance->first, instance->second);
      noteReads(position);
      if (tooLarge) {
        recomputing_.insert(position);
      }
      ++instance;
    }
    program_.choose(Choice::ComputedByBlocks);
    program_.notes.push_back(
        fmt::format("{} is never stored: it is computed block by block{}.", stage.array,
                    readers.size() > 1 ? fmt::format(", in each of {} passes", readers.size()) : ""));
    return true;
  }

  /// The elements of `step` that `access` reads, on the host's variables.
  std::optional<Local> instantiate(const Step &step, Expr access, const Step &host) const {
    const std::vector<Range> ranges = rangesNeededBy(access, allRangesOf(host), program_);
    Facts facts = program_.facts;
    std::vector<dnf::Axis> used;
    for (const Range &range : ranges) {
      const bool isAlong = range.index == host.along->index;
      if (!access.uses(range.index) && !boundsUse(*host.along, range.index)) {
        return std::nullopt;
      }
      if (!isAlong && !facts.upperBoundInSizes(range.end)) {
        return std::nullopt;
      }
      if (access.uses(range.index)) {
        used.push_back({range.index, range.end});
      }
      facts = facts.within(range.index, range.begin, range.end);
    }
    // More indices than axes means that elements are read again, as in a convolution.
    if (used.size() > access.operands().size()) {
      return std::nullopt;
    }
    if (needsItsGuard(access, host, facts)) {
      return std::nullopt;
    }
    const Stage &stage = step.stages.front();
    Substitution arguments = argumentsOf(stage, access);
    std::optional<Range> along;
    if (step.along) {
      arguments.emplace(step.along->index, freshVariable(step.along->index.name()));
      along = substitute(*step.along, arguments);
      facts = facts.within(along->index, along->begin, along->end);
    }
    const Expr body = facts.simplify(substitute(stage.body, arguments));
    const bool repeats = dnf::mayRepeat({access.operands().begin(), access.operands().end()}, used, facts);
    return Local{
        {stage.array, indicesOf(ranges), ranges, body, stage.reducer, {}, stage.order}, along, stage.array, repeats};
  }

  /// Each thread's block would then be much of the array, so that storing it once takes less.
  bool hasLargeCells(const Local &local, const Step &host) const {
    const std::vector<Range> common = commonRanges(host);
    const Facts facts = factsWithin(program_.facts, local.stage.ranges);
    std::vector<Expr> cell;
    for (const Range &range : local.stage.ranges) {
      if (range.index != host.along->index && findRange(common, range.index) == nullptr) {
        cell.push_back(facts.upperBoundInSizes(range.end).value_or(indexConstant(1)));
      }
    }
    return outgrowsARow(cell);
  }

  /// Whether the host can compute the local without repeating much of it.
  static bool fitsIn(const Local &local, const Step &host, bool tooLarge) {
    const Expr index = host.along->index;
    const std::vector<Range> common = commonRanges(host);
    std::vector<Range> lacking = common;
    std::erase_if(lacking, [&](const Range &range) { return findRange(local.stage.ranges, range.index) != nullptr; });
    const bool hasOwnAxes = std::ranges::any_of(local.stage.ranges, [&](const Range &range) {
      return range.index != index && findRange(common, range.index) == nullptr;
    });
    if (lacking.empty()) {
      return true;
    }
    if (hasOwnAxes) {
      return false;
    }
    if (host.stages.size() > 1 || !host.locals.empty() || tooLarge) {
      return true;
    }
    // The lacking axis is then taken whole, which pays only if both sides go through memory row by row.
    const auto crossesRows = [&](Expr access) { return access.operands().size() > 1 && walksLastAxis(access, index); };
    const auto hostCrossesRows = [&](Expr access) { return access.uses(lacking.front().index) && crossesRows(access); };
    return lacking.size() == 1 && local.along &&
           std::ranges::none_of(collect(local.stage.body, Op::Load), crossesRows) &&
           std::ranges::none_of(loadsOf(host), hostCrossesRows);
  }

  void adopt(Step &host, Expr access, Local local) {
    local.stage.array = addBlock(program_, local.stage.array + "_block", local.stage.ranges, access).array;
    const Substitution replacement = {{access, elementOf(local.stage)}};
    for (Stage &stage : host.stages) {
      stage.body = substitute(stage.body, replacement);
    }
    for (Local &other : host.locals) {
      other.stage.body = substitute(other.stage.body, replacement);
    }
    host.locals.insert(host.locals.begin(), std::move(local));
  }

  Program program_;
  const std::set<std::string> &stored_;
  std::set<std::string> products_;
  std::set<std::string> weighed_;
  std::set<std::size_t> recomputing_;
  std::map<std::string, std::set<std::size_t>> readers_;
};

} // namespace

Program keepLocal(Program program, const std::set<std::string> &stored) {
  return LocalKeeper(std::move(program), stored).run();
}

} // namespace moa
