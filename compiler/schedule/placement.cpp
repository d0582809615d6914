#include "compiler/schedule/placement.h"

#include "compiler/dnf/cost.h"
#include "compiler/schedule/nests.h"
#include "compiler/schedule/placement.h"
#include "compiler/schedule/refusal.h"
#include "compiler/schedule/text.h"
#include "compiler/symbolic/traits.h"

namespace moa {
namespace {

using Host = std::variant<Step, std::string>;

std::vector<Expr> loadsOf(const Step &reader, const std::string &array) {
  std::vector<Expr> loads = loadsOf(reader);
  std::erase_if(loads, [&](Expr access) { return access.name() != array; });
  return loads;
}

bool readsOutsideBodies(Step reader, const std::string &array) {
  forEachStage(reader, [](Stage &stage, const auto &) { stage.body = indexConstant(0); });
  return !loadsOf(reader, array).empty();
}

Substitution argumentsOf(const Stage &stage, Expr access) {
  Substitution arguments;
  for (std::size_t axis = 0; axis < stage.indices.size(); ++axis) {
    arguments.emplace(stage.indices[axis], access[axis]);
  }
  return arguments;
}

Host withInlined(const Step &producer, Step host, const Program &program) {
  // It keeps the code linear in the size of the spec.
  constexpr std::size_t mostNodes = 400;
  const Stage &inlined = producer.stages.front();
  std::string refusal = producer.along ? "it is a reduction" : "";
  const Step reader = host;
  forEachStage(host, [&](Stage &stage, const std::optional<Range> &along) {
    Substitution formulas;
    for (const Expr access : loadsOf({.stages = {stage}}, inlined.array)) {
      formulas.emplace(access, substitute(inlined.body, argumentsOf(inlined, access)));
      if (std::ranges::any_of(access.operands(), [&](Expr index) { return readsAnyOf(index, {inlined.array}); })) {
        refusal = "it is read at its own elements";
      }
    }
    stage = substitute(stage, formulas);
    for (const auto &[access, formula] : formulas) {
      if (needsItsGuard(access, reader, factsWithin(program.facts, scopeOf(stage.ranges, along)), program)) {
        refusal = "it may be empty where it is read";
      }
      refusal = hasAtMost(mostNodes, stage.body) ? refusal : "the formula would grow too large";
    }
  });
  return refusal.empty() ? Host(std::move(host)) : refusal;
}

/// The fold with the elements of `producer` that it reads as a local, on its own variables.
Host withBlocks(const Step &producer, Step host, Program &program) {
  const Stage &stage = producer.stages.front();
  const std::vector<Expr> loads = loadsOf(host, stage.array);
  const Expr access = loads.front();
  const auto reads = [&](const Local &region) { return readsAnyOf(region.stage.body, {stage.array}); };
  if (!isRegular(host) || loads.size() > 1 || !access.uses(host.along->index) ||
      std::ranges::any_of(host.regions, reads)) {
    return "each reader must be a fold that reads it in one way, along the folded axis";
  }
  const std::vector<Range> ranges = rangesNeededBy(access, allRangesOf(host), program);
  Facts facts = program.facts;
  std::vector<dnf::Axis> used;
  for (const Range &range : ranges) {
    if ((!access.uses(range.index) && !boundsUse(*host.along, range.index)) ||
        (range.index != host.along->index && !facts.upperBoundInSizes(range.end))) {
      return "a block of it has no bound in the sizes";
    }
    if (access.uses(range.index)) {
      used.push_back({range.index, range.end});
    }
    facts = facts.within(range.index, range.begin, range.end);
  }
  if (used.size() > access.operands().size()) {
    return "its reader slides a window over it, which takes 'regions'";
  }
  if (needsItsGuard(access, host, facts, program)) {
    return "it may be empty where it is read";
  }
  Substitution arguments = argumentsOf(stage, access);
  Local local{addBlock(program, stage.array + "_block", ranges, access), std::nullopt, stage.array};
  if (producer.along) {
    arguments.emplace(producer.along->index, freshVariable(producer.along->index.name()));
    local.along = substitute(*producer.along, arguments);
    facts = facts.within(local.along->index, local.along->begin, local.along->end);
  }
  program.arrays.at(local.stage.array).origin = stage.array;
  local.stage.body = facts.simplify(substitute(stage.body, arguments));
  local.stage.reducer = stage.reducer;
  local.stage.order = stage.order;
  local.repeats = dnf::mayRepeat({access.operands().begin(), access.operands().end()}, used, facts);
  host = substitute(std::move(host), {{access, elementOf(local.stage)}});
  host.locals.insert(host.locals.begin(), std::move(local));
  return host;
}

Hosts hostsWith(Placement placement, const Step &producer, std::vector<Step> readers, Program &program) {
  const Stage &stage = producer.stages.front();
  const Array &array = program.arrays.at(stage.array);
  if (array.isParameter || readers.empty() || stage.indices != indicesOf(stage.ranges) ||
      array.type != stage.body.type()) {
    return "it must be stored, as a result or in a type or shape of its own";
  }
  if (placement != Placement::Inline && !isFloat(array.type)) {
    return "only floating-point stages are computed in parts";
  }
  if (placement == Placement::Regions && readers.size() > 1) {
    return "its readers are in different nests";
  }
  for (Step &reader : readers) {
    if (reader.asWritten || reader.overwrites || readsOutsideBodies(reader, stage.array)) {
      return fmt::format("{} needs it stored", arraysWrittenBy(reader).front());
    }
    Host host = placement == Placement::Inline   ? withInlined(producer, reader, program)
                : placement == Placement::Blocks ? withBlocks(producer, reader, program)
                                                 : withRegion(producer, reader, program);
    if (const auto *refusal = std::get_if<std::string>(&host)) {
      return *refusal;
    }
    reader = std::get<Step>(std::move(host));
    if (!sharesOutItsRegions(reader, program.facts)) {
      return "the tasks of its reader would no longer share out the axes of their regions";
    }
  }
  return readers;
}

class Placer {
public:
  Placer(Program program, const std::function<StageSchedule(const Producer &)> &decide)
      : program_(std::move(program)), decide_(decide) {}

  Program run() {
    for (std::size_t position = program_.steps.size(); position-- > 0;) {
      Step &step = program_.steps[position];
      // The stages of a fold that repairs nothing are independent, so each may leave on its own.
      if (!isRepaired(step)) {
        std::erase_if(step.stages,
                      [&](const Stage &stage) { return leaves({.stages = {stage}, .along = step.along}); });
      }
      noteReads(position);
    }
    std::map<std::string, int> writers;
    for (Step &step : std::exchange(program_.steps, {})) {
      for (Step &part : step.stages.empty() && !step.asWritten ? std::vector<Step>() : separated(std::move(step))) {
        program_.steps.push_back(withDistinctAxes(std::move(part), {}));
        Step &placed = program_.steps.back();
        fixOrders(placed);
        const std::string array = arraysWrittenBy(placed).front();
        placed.name = ++writers[array] == 1 ? array : fmt::format("{}.{}", array, writers[array]);
      }
    }
    return std::move(program_);
  }

private:
  void noteReads(std::size_t position) {
    for (const Expr access : loadsOf(program_.steps[position])) {
      readers_[access.name()].insert(position);
    }
  }

  bool leaves(const Step &alone) {
    const std::string &name = alone.stages.front().array;
    const std::set<std::size_t> positions = readers_[name];
    Producer producer{program_, alone};
    for (const std::size_t position : positions) {
      producer.readers.push_back(program_.steps[position]);
    }
    producer.hostsWith = [&](Placement placement) { return hostsWith(placement, alone, producer.readers, program_); };
    const StageSchedule placed = decide_(producer);
    if (placed.placement == Placement::Root || placed.placement == Placement::Fused) {
      return false;
    }
    Hosts hosts = producer.hostsWith(placed.placement);
    if (const auto *refusal = std::get_if<std::string>(&hosts)) {
      refuseSchedule(placed.where,
                     fmt::format("{} cannot be placed '{}': {}", name, placementName(placed.placement), *refusal));
    }
    for (auto host = std::get<std::vector<Step>>(hosts).begin(); const std::size_t position : positions) {
      program_.steps[position] = std::move(*host++);
      noteReads(position);
    }
    program_.choose(placed.placement == Placement::Inline   ? Choice::Inlined
                    : placed.placement == Placement::Blocks ? Choice::ComputedByBlocks
                                                            : Choice::ComputedByRegions);
    if (placed.placement != Placement::Inline) {
      orders_[name] = placed.inOrder ? Order::FirstToLast : positions.size() > 1 ? Order::Steady : Order::Free;
      program_.notes.push_back(
          fmt::format("{} is never stored: it is computed block by block{}.", name,
                      positions.size() > 1 ? fmt::format(", in each of {} passes", positions.size()) : ""));
    }
    return true;
  }

  /// A floating-point reduction of which an element may be computed twice must get the same bits both times.
  void fixOrders(Step &step) {
    for (auto *locals : {&step.regions, &step.locals}) {
      for (Local &local : *locals) {
        const auto lacks = [&](const Range &range) { return findRange(local.stage.ranges, range.index) == nullptr; };
        const bool repeats = local.repeats || std::ranges::any_of(outerRangesOf(step, program_.facts), lacks);
        const Order order = std::max(orders_.at(local.value), repeats ? Order::Steady : Order::Free);
        if (local.along && order != Order::Free) {
          local.stage.order = std::max(local.stage.order, order);
          program_.choose(order == Order::FirstToLast ? Choice::RecomputedFirstToLast : Choice::Recomputed);
        }
      }
    }
  }

  Program program_;
  const std::function<StageSchedule(const Producer &)> &decide_;
  std::map<std::string, std::set<std::size_t>> readers_;
  std::map<std::string, Order> orders_;
};

} // namespace

bool needsItsGuard(Expr access, const Step &reader, const Facts &facts, const Program &program) {
  bool isGuarded = false;
  forEachStage(reader, [&](const Stage &stage, const auto &) {
    isGuarded = isGuarded || std::ranges::any_of(collect(stage.body, Op::Select), [&](Expr choice) {
                  return isExtentGuard(choice) && std::ranges::count(collect(choice[1], Op::Load), access) > 0;
                });
  });
  return isGuarded && !loadsStayInRange(access, facts, program);
}

std::vector<Step> separated(Step step) {
  const auto hasOtherAxes = [&](const Stage &stage) { return stage.ranges.size() != commonRanges(step).size(); };
  if (!step.locals.empty() || !step.regions.empty() || isRepaired(step) ||
      std::ranges::none_of(step.stages, hasOtherAxes)) {
    return {std::move(step)};
  }
  std::vector<Step> parts;
  parts.reserve(step.stages.size());
  for (const Stage &stage : step.stages) {
    Step &part = parts.emplace_back(Step{.stages = {stage}, .along = step.along});
    refreshVariables(part.stages.front(), part.along);
  }
  return parts;
}

Step withDistinctAxes(Step step, const std::vector<Range> &outer) {
  std::map<std::string, Expr> taken;
  Substitution renamed;
  const auto claim = [&](const Range &range) {
    std::string name = range.index.name();
    for (int copy = 2;
         !renamed.contains(range.index) && taken.try_emplace(name, range.index).first->second != range.index; ++copy) {
      name = fmt::format("{}_{}", range.index.name(), copy);
    }
    if (name != range.index.name()) {
      renamed.emplace(range.index, freshVariable(name));
    }
  };
  std::ranges::for_each(outer, claim);
  std::ranges::for_each(step.along       ? allRangesOf(step)
                        : step.asWritten ? step.asWritten->ranges
                                         : step.stages.front().ranges,
                        claim);
  return renamed.empty() ? step : substitute(std::move(step), renamed);
}

Program placeStages(Program program, const std::function<StageSchedule(const Producer &)> &decide) {
  return Placer(std::move(program), decide).run();
}

Program placeStages(Program program, const Schedule &schedule) {
  return placeStages(std::move(program), [&](const Producer &producer) {
    return *std::ranges::find(schedule.stages, producer.alone.stages.front().array, &StageSchedule::name);
  });
}

} // namespace moa
