#include "compiler/schedule/nests.h"

#include "compiler/schedule/placement.h"
#include "compiler/symbolic/traits.h"

namespace moa {
namespace {

/// A task function of more steps than this would only slow the C compiler down.
constexpr std::size_t mostStepsInANest = 16;

/// Whether a stream reads each element once and keeps nothing but one value for each outer index.
bool isRowWise(const Step &stream, const std::vector<Range> &outer) {
  const auto isOuter = [&](const Stage &stage) { return stage.ranges.size() == outer.size(); };
  const auto usesAllOuter = [&](Expr access) {
    return access.uses(stream.along->index) &&
           std::ranges::all_of(outer, [&](const Range &range) { return access.uses(range.index); });
  };
  return stream.locals.empty() && std::ranges::all_of(stream.stages, isOuter) &&
         std::ranges::any_of(loadsOf(stream), usesAllOuter);
}

/// The variables of `step` as the nest's, if it reads the nest's arrays only at its own outer indices.
std::optional<Substitution> matchOuterAxes(const Step &step, const std::vector<Range> &axes, const Nest &nest,
                                           const Program &program) {
  Substitution renaming;
  std::vector<std::pair<Expr, const Stage *>> reads;
  for (const Expr access : loadsOf(step)) {
    for (const Step &earlier : nest.steps) {
      for (const Stage &stage : earlier.stages) {
        if (stage.array == access.name()) {
          reads.emplace_back(access, &stage);
        }
      }
    }
  }
  for (const auto &[access, stage] : reads) {
    for (std::size_t axis = 0; axis < stage->indices.size(); ++axis) {
      if (findRange(nest.outer, stage->indices[axis]) != nullptr && findRange(axes, access[axis]) != nullptr) {
        renaming.emplace(access[axis], stage->indices[axis]);
      }
    }
  }
  for (const auto &[access, stage] : reads) {
    const bool isWhole = !program.arrays.at(stage->array).isParameter && stage->indices == indicesOf(stage->ranges);
    for (std::size_t axis = 0; axis < stage->indices.size(); ++axis) {
      const bool isFree = isWhole && findRange(nest.outer, stage->indices[axis]) == nullptr;
      if (!isFree && substitute(access[axis], renaming) != stage->indices[axis]) {
        return std::nullopt;
      }
    }
  }
  // The outer axes must lead, or the step would go through its arrays by columns.
  const std::vector<Range> &ranges = step.stages.front().ranges;
  if (renaming.size() != nest.outer.size()) {
    return std::nullopt;
  }
  std::set<Expr, ExprOrder> images;
  for (std::size_t axis = 0; axis < nest.outer.size(); ++axis) {
    const auto image = renaming.find(ranges[axis].index);
    const Range *outer = image == renaming.end() ? nullptr : findRange(nest.outer, image->second);
    if (outer == nullptr || outer->begin != ranges[axis].begin || outer->end != ranges[axis].end ||
        !images.insert(outer->index).second) {
      return std::nullopt;
    }
  }
  return renaming;
}

/// The step on the nest's variables, if it can join it.
std::optional<Step> fused(const Step &step, const Nest &nest, const Program &program) {
  const Step &first = nest.steps.front();
  if (step.asWritten || step.overwrites || first.asWritten || !step.regions.empty() ||
      nest.steps.size() >= mostStepsInANest) {
    return std::nullopt;
  }
  const std::vector<Range> axes = outerRangesOf(step, program.facts);
  const bool followsRows = first.along && isRowWise(first, nest.outer);
  if (step.along && (!followsRows || axes.empty() || axes.size() != nest.outer.size() || !isRowWise(step, axes))) {
    return std::nullopt;
  }
  // One task would be left with a whole array to write.
  if (nest.outer.empty() && !axes.empty() && (followsRows || !first.along)) {
    return std::nullopt;
  }
  const std::optional<Substitution> renaming = matchOuterAxes(step, axes, nest, program);
  return renaming ? std::optional(withDistinctAxes(substitute(step, *renaming), nest.outer)) : std::nullopt;
}

/// Lets a stream accumulate in a block of its own, and copies the block out for the readers in other nests.
void accumulateApart(Nest &nest, std::size_t position, std::size_t member, Program &program) {
  Stage copy = nest.steps[position].stages[member];
  const std::string block = addArray(program, copy.array + "_block", program.arrays.at(copy.array));
  program.arrays.at(block).origin = copy.array;
  program.arrays.at(block).isParameter = false;
  const auto redirect = [&](Expr value) {
    return rewrite(value, [&](Expr node) {
      const bool reads = node.op() == Op::Load && node.name() == copy.array;
      return reads ? load(block, node.type(), {node.operands().begin(), node.operands().end()}) : node;
    });
  };
  for (Stage &stage : nest.steps[position].stages) {
    stage.body = redirect(stage.body);
    if (stage.repair && stage.repair->leader == copy.array) {
      stage.repair->leader = block;
    }
  }
  nest.steps[position].stages[member].array = block;
  nest.contracted.insert(block);
  copy.body = elementOf(nest.steps[position].stages[member]);
  copy.repair.reset();
  nest.steps.insert(nest.steps.begin() + static_cast<std::ptrdiff_t>(position) + 1, {.stages = {copy}});
}

void contract(Nest &nest, const std::set<std::string> &readElsewhere, Program &program) {
  for (std::size_t position = 0; position < nest.steps.size(); ++position) {
    for (std::size_t member = 0; member < nest.steps[position].stages.size(); ++member) {
      const Stage &stage = nest.steps[position].stages[member];
      if (!readElsewhere.contains(stage.array) && !program.arrays.at(stage.array).isParameter &&
          stage.indices == indicesOf(stage.ranges)) {
        nest.contracted.insert(stage.array);
      } else if (nest.steps[position].along) {
        accumulateApart(nest, position, member, program);
      }
    }
  }
}

Nest startedBy(const Step &step, const Facts &facts) {
  Nest nest{outerRangesOf(step, facts), {step}, {}, {}};
  for (const Range &range : nest.outer) {
    nest.extents.push_back(facts.upperBoundInSizes(range.end - range.begin).value());
  }
  return nest;
}

} // namespace

std::vector<Range> outerRangesOf(const Step &step, const Facts &facts) {
  const std::vector<Range> &all = step.asWritten ? step.asWritten->ranges : step.stages.front().ranges;
  std::vector<Range> outer = step.asWritten ? all : commonRanges(step);
  std::erase_if(outer, [&](const Range &range) {
    const auto has = [&](const Local &local) { return findRange(local.stage.ranges, range.index) != nullptr; };
    return !isRectangular(range, all) || readsMemory(range.begin) || readsMemory(range.end) ||
           !facts.upperBoundInSizes(range.end - range.begin) ||
           (!step.locals.empty() && std::ranges::none_of(step.locals, has));
  });
  if (step.asWritten) {
    // Only the axes before a scan's are independent.
    std::size_t leading = 0;
    const std::size_t limit = step.asWritten->scan ? step.asWritten->scan->axis : all.size();
    while (leading < std::min(limit, outer.size()) && outer[leading].index == all[leading].index) {
      ++leading;
    }
    outer.resize(leading);
  }
  return outer;
}

std::vector<Nest> fuseIntoNests(Program &program, const std::function<bool(const Step &, bool mayFuse)> &fuses) {
  std::vector<Nest> nests;
  std::map<std::string, std::size_t> writers;
  std::set<std::string> readElsewhere;
  for (const Step &step : program.steps) {
    const std::vector<Expr> loads = loadsOf(step);
    std::optional<std::size_t> latest;
    for (const Expr access : loads) {
      if (const auto writer = writers.find(access.name()); writer != writers.end()) {
        latest = std::max(latest.value_or(0), writer->second);
      }
    }
    const std::optional<Step> joining = latest ? fused(step, nests[*latest], program) : std::nullopt;
    if (!fuses(step, joining.has_value())) {
      latest = nests.size();
      nests.push_back(startedBy(step, program.facts));
    } else {
      nests[latest.value()].steps.push_back(joining.value());
      program.choose(Choice::FusedSteps);
    }
    for (const Expr access : loads) {
      if (const auto writer = writers.find(access.name()); writer != writers.end() && writer->second != *latest) {
        readElsewhere.insert(access.name());
      }
    }
    for (const std::string &array : arraysWrittenBy(step)) {
      writers[array] = std::max(writers[array], *latest);
    }
  }
  program.steps.clear();
  for (Nest &nest : nests) {
    contract(nest, readElsewhere, program);
  }
  return nests;
}

std::vector<Nest> fuseIntoNests(Program &program, const Schedule &schedule) {
  return fuseIntoNests(program, [&](const Step &step, bool) {
    return std::ranges::find(schedule.stages, step.name, &StageSchedule::name)->placement == Placement::Fused;
  });
}

Nest nestOf(const Step &step, Program &program) {
  Nest nest = startedBy(withDistinctAxes(step, {}), program.facts);
  const std::vector<std::string> results = arraysWrittenBy(step);
  nest.steps.front().name = results.front();
  contract(nest, {results.begin(), results.end()}, program);
  return nest;
}

const Step *blockedFoldOf(const Nest &nest) {
  const auto fold = std::ranges::find_if(nest.steps, isRegular);
  return fold == nest.steps.end() ? nullptr : &*fold;
}

std::vector<Expr> rowLoadsOf(const Step &fold, const Nest &nest) {
  const Expr index = fold.along->index;
  std::vector<Expr> loads = loadsOf(fold);
  std::erase_if(loads, [&](Expr access) {
    const auto isInner = [&](Expr variable) {
      return variable.serial() != 0 && variable != index && findRange(nest.outer, variable) == nullptr;
    };
    const auto defines = [&](const Local &local) { return local.stage.array == access.name(); };
    return !access.uses(index) || std::ranges::none_of(access.freeVariables(), isInner) ||
           std::ranges::any_of(fold.locals, defines);
  });
  return loads;
}

} // namespace moa
