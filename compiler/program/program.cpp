#include "compiler/program/program.h"

#include "compiler/symbolic/traits.h"

namespace moa {

bool loadsStayInRange(Expr value, const Facts &facts, const Program &program) {
  bool safe = true;
  visit(value, [&](Expr node) {
    if (!safe || (node.op() != Op::Load && !isGuardedLoad(node))) {
      return safe;
    }
    if (node.op() == Op::Select) {
      safe = loadsStayInRange(node[0], facts, program) && loadsStayInRange(node[1], facts.assuming(node[0]), program);
      return false;
    }
    const std::vector<Expr> &shape = program.arrays.at(node.name()).shape;
    for (std::size_t axis = 0; safe && axis < shape.size(); ++axis) {
      safe = facts.proves(lessEqual(indexConstant(0), node[axis])) && facts.proves(less(node[axis], shape[axis])) &&
             loadsStayInRange(node[axis], facts, program);
    }
    return false;
  });
  return safe;
}

namespace {

void appendLoads(Expr value, std::vector<Expr> &loads) {
  for (const Expr access : collect(value, Op::Load)) {
    if (std::ranges::find(loads, access) == loads.end()) {
      loads.push_back(access);
    }
  }
}

void appendLoads(const Stage &stage, const std::optional<Range> &along, std::vector<Expr> &loads) {
  appendLoads(stage.body, loads);
  for (const Expr index : stage.indices) {
    appendLoads(index, loads);
  }
  for (const Range &range : scopeOf(stage.ranges, along)) {
    appendLoads(range.begin, loads);
    appendLoads(range.end, loads);
  }
}

} // namespace

bool isGuardedLoad(Expr value) {
  return isExtentGuard(value) && isConstant(value[2], 0) && (value[1].op() == Op::Load || isGuardedLoad(value[1]));
}

std::string stageNameOf(const std::string &array, const Program &program) {
  const std::string &origin = program.arrays.at(array).origin;
  return origin.empty() ? array : origin;
}

std::string addArray(Program &program, const std::string &hint, Array array) {
  std::string name = hint;
  while (program.arrays.contains(name)) {
    name = hint + std::to_string(++program.nameUses[hint] + 1);
  }
  program.arrays.emplace(name, std::move(array));
  return name;
}

std::optional<Stage> addTemporary(Program &program, const std::string &hint, const std::vector<Range> &ranges,
                                  Expr body) {
  std::vector<Expr> storage;
  Facts facts = program.facts;
  for (const Range &range : ranges) {
    const std::optional<Expr> bound = facts.upperBoundInSizes(range.end);
    if (!bound || !isConstant(range.begin, 0)) {
      return std::nullopt;
    }
    storage.push_back(*bound);
    facts = facts.within(range.index, range.begin, range.end);
  }
  return Stage{addArray(program, hint, {body.type(), storage, storage}), indicesOf(ranges), ranges, body};
}

Stage addBlock(Program &program, const std::string &hint, const std::vector<Range> &ranges, Expr body) {
  std::vector<Expr> extents(ranges.size());
  std::ranges::transform(ranges, extents.begin(), &Range::end);
  return {addArray(program, hint, {body.type(), extents, extents}), indicesOf(ranges), ranges, body};
}

Range substitute(const Range &range, const Substitution &replacements) {
  return {substitute(range.index, replacements), substitute(range.begin, replacements),
          substitute(range.end, replacements)};
}

Stage substitute(const Stage &stage, const Substitution &replacements) {
  Stage result = stage;
  for (Expr &index : result.indices) {
    index = substitute(index, replacements);
  }
  for (Range &range : result.ranges) {
    range = substitute(range, replacements);
  }
  result.body = substitute(stage.body, replacements);
  if (result.repair && result.repair->exponent) {
    result.repair->exponent = substitute(result.repair->exponent, replacements);
  }
  return result;
}

Step substitute(Step step, const Substitution &replacements) {
  const auto apply = [&](std::optional<Range> &along) {
    along = along ? std::optional(substitute(*along, replacements)) : along;
  };
  forEachStage(step, [&](Stage &stage, const auto &) { stage = substitute(stage, replacements); });
  for (Local &local : step.locals) {
    apply(local.along);
  }
  for (Local &region : step.regions) {
    for (Reach &reach : region.reach) {
      reach.axis = reach.axis ? substitute(reach.axis, replacements) : reach.axis;
    }
  }
  if (std::optional<Definition> &written = step.asWritten) {
    const Stage stage = substitute(Stage{{}, {}, written->ranges, written->body}, replacements);
    written->ranges = stage.ranges;
    written->body = stage.body;
  }
  apply(step.along);
  return step;
}

void refreshVariables(Stage &stage, std::optional<Range> &along) {
  Substitution fresh;
  for (const Range &range : stage.ranges) {
    fresh.emplace(range.index, freshVariable(range.index.name()));
  }
  if (along) {
    fresh.emplace(along->index, freshVariable(along->index.name()));
    along = substitute(*along, fresh);
  }
  stage = substitute(stage, fresh);
}

std::vector<Range> scopeOf(std::vector<Range> ranges, const std::optional<Range> &along) {
  if (along) {
    ranges.push_back(*along);
  }
  return ranges;
}

std::set<std::string> outerProducts(const Program &program) {
  std::set<std::string> products;
  for (const Step &step : program.steps) {
    for (const Stage &stage : step.stages) {
      const auto hasAllAxes = [&](Expr access) {
        return !products.contains(access.name()) && std::ranges::all_of(stage.ranges, [&](const Range &range) {
          // One digit of an index is not all of it.
          const auto takes = [&](Op digit) {
            return std::ranges::count(collect(access, digit), range.index, [](Expr node) { return node[0]; }) > 0;
          };
          return access.uses(range.index) && takes(Op::FloorDivide) == takes(Op::Modulo);
        });
      };
      if (stage.ranges.size() > 1 && !program.arrays.at(stage.array).isParameter &&
          std::ranges::none_of(collect(stage.body, Op::Load), hasAllAxes)) {
        products.insert(stage.array);
      }
    }
  }
  return products;
}

std::vector<Range> commonRanges(const Step &step) {
  std::vector<Range> common = step.stages.front().ranges;
  for (const Stage &stage : step.stages) {
    std::erase_if(common, [&](const Range &range) { return findRange(stage.ranges, range.index) == nullptr; });
  }
  return common;
}

bool isRegular(const Step &stream) {
  if (!stream.along) {
    return false;
  }
  const std::vector<Range> &ranges = stream.stages.front().ranges;
  return std::ranges::all_of(ranges, [&](const Range &range) {
    const bool fromData = !collect(range.end, Op::Load).empty();
    return !boundsUse(*stream.along, range.index) || (isRectangular(range, ranges) && !fromData);
  });
}

bool isRepaired(const Step &step) {
  return std::ranges::any_of(step.stages, [](const Stage &stage) { return stage.repair.has_value(); });
}

bool keepsOrder(const Step &stream) {
  return std::ranges::any_of(stream.stages, [](const Stage &stage) { return stage.order == Order::FirstToLast; });
}

std::vector<Range> allRangesOf(const Step &stream) {
  std::vector<Range> all;
  const auto add = [&](const Range &range) {
    if (findRange(all, range.index) == nullptr) {
      all.push_back(range);
    }
  };
  std::ranges::for_each(commonRanges(stream), add);
  add(*stream.along);
  for (const Stage &stage : stream.stages) {
    std::ranges::for_each(stage.ranges, add);
  }
  for (auto local = stream.locals.rbegin(); local != stream.locals.rend(); ++local) {
    if (local->along) {
      add(*local->along);
    }
  }
  return all;
}

bool walksLastAxis(Expr access, Expr index) {
  return !access.operands().empty() && access.operands().back().uses(index);
}

std::size_t operationCount(Expr value) {
  std::size_t count = 0;
  visit(value, [&](Expr node) {
    const bool operates =
        node.op() != Op::Load && !isGuardedLoad(node) && node.type() != Type::Index && !node.operands().empty();
    count += operates ? 1 : 0;
    return operates;
  });
  return count;
}

bool isCostly(Expr value) {
  bool costly = false;
  visit(value, [&](Expr node) {
    costly = costly || isSlow(node.op());
    return !costly && node.op() != Op::Load;
  });
  return costly;
}

bool readsAnyOf(Expr value, const std::set<std::string> &arrays) {
  bool reads = false;
  visit(value, [&](Expr node) {
    reads = reads || (node.op() == Op::Load && arrays.contains(node.name()));
    return !reads && readsMemory(node);
  });
  return reads;
}

Expr elementOf(const Stage &stage) { return load(stage.array, stage.body.type(), stage.indices); }

std::vector<std::string> arraysWrittenBy(const Step &step) {
  std::vector<std::string> arrays;
  if (step.asWritten) {
    arrays.push_back(step.asWritten->array);
  }
  for (const Stage &stage : step.stages) {
    arrays.push_back(stage.array);
  }
  return arrays;
}

std::size_t postpone(std::vector<Step> &steps, std::size_t first, const std::function<bool(const Step &)> &isLate) {
  std::vector<Step> early;
  std::vector<Step> late;
  for (std::size_t position = first; position < steps.size(); ++position) {
    (isLate(steps[position]) ? late : early).push_back(std::move(steps[position]));
  }
  const auto start = std::ranges::move(early, steps.begin() + static_cast<std::ptrdiff_t>(first)).out;
  std::ranges::move(late, start);
  return first + early.size();
}

std::vector<Expr> loadsOf(const Step &step) {
  std::vector<Expr> loads;
  if (step.asWritten) {
    appendLoads(Stage{{}, {}, step.asWritten->ranges, step.asWritten->body}, std::nullopt, loads);
  }
  forEachStage(step, [&](const Stage &stage, const std::optional<Range> &along) { appendLoads(stage, along, loads); });
  return loads;
}

std::vector<Range> rangesNeededBy(Expr value, const std::vector<Range> &scope, const Program &program) {
  std::vector<Range> needed;
  for (auto range = scope.rbegin(); range != scope.rend(); ++range) {
    if (value.uses(range->index) ||
        std::ranges::any_of(needed, [&](const Range &inner) { return boundsUse(inner, range->index); })) {
      needed.insert(needed.begin(), *range);
    }
  }
  if (needed.size() == scope.size()) {
    return needed;
  }
  // The bounds may read data too, and the index of a reduction ranges only inside it.
  Facts facts = program.facts;
  std::vector<Range> checked = needed;
  if (value.op() == Op::Reduce) {
    checked.push_back({value[0], indexConstant(0), value[1]});
  }
  for (const Range &range : checked) {
    if (!loadsStayInRange(range.begin, facts, program) || !loadsStayInRange(range.end, facts, program)) {
      return scope;
    }
    facts = facts.within(range.index, range.begin, range.end);
  }
  return loadsStayInRange(value.op() == Op::Reduce ? value[2] : value, facts, program) ? needed : scope;
}

} // namespace moa
