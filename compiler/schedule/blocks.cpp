#include "compiler/schedule/blocks.h"

#include "compiler/plan/storage.h"

namespace moa {

bool isBlocked(const Nest &nest, const Lifting &lifting, std::size_t position) {
  const Expr extent = nest.extents[position];
  return lifting.factorOf(Level::Thread, nest.outer[position].index.name()) > 1 &&
         (!isConstant(extent) || extent.integer() > 1);
}

std::vector<Blocking> blocksOf(const Nest &nest, const Lifting &lifting, const Facts &facts) {
  std::vector<Blocking> blocks(nest.outer.size(), {indexConstant(1)});
  Expr innerElements = indexConstant(1);
  for (std::size_t axis = blocks.size(); axis-- > 0;) {
    if (!isBlocked(nest, lifting, axis)) {
      continue;
    }
    const Lift &lift = *lifting.find(Level::Thread, nest.outer[axis].index.name());
    const Expr extent = nest.extents[axis];
    const Expr most = indexConstant(isConstant(extent) ? std::min(lift.factor, extent.integer()) : lift.factor);
    Expr size = most;
    if (lift.multiple != 0) {
      size = ceilDivide(extent, atLeastOne(ceilDivide(extent, most)) * lift.multiple) * lift.multiple;
    }
    if (lift.budget != 0) {
      const Expr allowed =
          floorDivide(indexConstant(lift.budget), atLeastOne(workPerElement(nest, facts) * innerElements));
      size = size == most ? allowed : minimum(size, allowed);
    }
    size = facts.simplify(minimum(atLeastOne(size), most));
    blocks[axis] = {size, std::max<std::int64_t>((isConstant(size) ? size : most).integer(), 2)};
    innerElements = innerElements * minimum(size, extent);
  }
  return blocks;
}

Expr blocksAlong(Expr length, const Blocking &blocking) {
  return isConstant(blocking.size, 1) ? length : ceilDivide(length, blocking.size);
}

Expr blockCount(const Nest &nest, const std::vector<Blocking> &blocks, const Facts &facts) {
  Expr count = indexConstant(1);
  for (std::size_t axis = 0; axis < nest.outer.size(); ++axis) {
    count = count * blocksAlong(lengthOf(nest.outer[axis], facts), blocks[axis]);
  }
  return count;
}

Expr conditionOf(const Nest &nest, const Lifting &lifting, const Facts &facts) {
  Expr all = boolConstant(true);
  for (const Guard &guard : lifting.guards) {
    const auto axis =
        std::ranges::find_if(nest.outer, [&](const Range &range) { return range.index.name() == guard.axis; });
    const Expr extent = nest.extents[static_cast<std::size_t>(axis - nest.outer.begin())];
    Expr any = boolConstant(false);
    for (const auto &[low, high] : guard.intervals) {
      const Expr isShort = high == Guard::unbounded ? boolConstant(true) : lessEqual(extent, indexConstant(high));
      any = either(any, both(lessEqual(indexConstant(low), extent), isShort));
    }
    all = both(all, any);
  }
  return facts.simplify(all);
}

Expr outerElements(const Nest &nest, const Facts &facts) { return facts.simplify(capacityOf(nest.extents)); }

Expr workPerElement(const Nest &nest, const Facts &facts) {
  Expr work = indexConstant(0);
  const auto add = [&](const std::vector<Range> &scope, std::int64_t weight) {
    Expr elements = indexConstant(weight);
    Facts inside = facts;
    for (const Range &range : scope) {
      if (findRange(nest.outer, range.index) == nullptr) {
        elements = elements * inside.upperBoundInSizes(range.end - range.begin).value_or(indexConstant(1));
      }
      inside = inside.within(range.index, range.begin, range.end);
    }
    work = work + elements;
  };
  for (const Step &step : nest.steps) {
    if (step.asWritten) {
      add(step.asWritten->ranges, 1);
    }
    for (const Stage &stage : step.stages) {
      constexpr std::int64_t costlyOperations = 4;
      add(scopeOf(stage.ranges, step.along), isCostly(stage.body) && nest.steps.size() == 1 ? costlyOperations : 1);
    }
    for (const Local &local : step.locals) {
      add(scopeOf(local.stage.ranges, local.along), 1);
    }
    work = work + std::ssize(step.regions);
  }
  return work;
}

std::optional<Expr> chunkedLengthOf(const Nest &nest, const Facts &facts) {
  const Step &fold = nest.steps.front();
  const auto folds = std::ranges::count_if(nest.steps, [](const Step &step) { return step.along.has_value(); });
  return isRegular(fold) && folds == 1 && !keepsOrder(fold)
             ? factsWithin(facts, nest.outer).upperBoundInSizes(fold.along->end)
             : std::nullopt;
}

bool mayTakeStrands(const Nest &nest) {
  const Step &fold = nest.steps.front();
  const auto isRagged = [&](const Local &local) {
    return std::ranges::any_of(scopeOf(local.stage.ranges, local.along),
                               [&](const Range &range) { return boundsUse(range, fold.along->index); });
  };
  return std::ranges::count_if(nest.steps, isRegular) == 1 && isRegular(fold) && !keepsOrder(fold) &&
         std::ranges::none_of(fold.locals, isRagged);
}

Chunking chunkingOf(const Nest &nest, const Lifting &lifting, const Machine &machine, const Facts &facts) {
  const Lift *lift = lifting.find(Level::Chunk);
  if (lift == nullptr) {
    return {indexConstant(1), indexConstant(0)};
  }
  // The first four tasks are worth chunks a quarter as long. Past eight, chunks grow longer, which keeps the partial
  // results a small share of what is read. The counts are even.
  constexpr std::int64_t fewTasks = 4;
  const std::int64_t manyTasks = std::max<std::int64_t>(machine.maxThreads, fewTasks);
  const Expr length = chunkedLengthOf(nest, facts).value();
  const auto pairsOf = [&](std::int64_t pair) { return floorDivide(length, atLeastOne(indexConstant(pair))) * 2; };
  const Expr few = minimum(pairsOf(lift->factor / 2), indexConstant(fewTasks));
  const Expr many =
      minimum(minimum(pairsOf(2 * lift->factor), pairsOf(8 * lift->factor) + 8), indexConstant(manyTasks));

  const std::vector<Blocking> blocks = blocksOf(nest, lifting, facts);
  const auto toMake = [&](std::int64_t tasks) {
    return ceilDivide(indexConstant(tasks), atLeastOne(blockCount(nest, blocks, facts)));
  };
  // Rounding up at most doubles the tasks.
  std::int64_t mostSlots = 2 * manyTasks;
  for (const Blocking &blocking : blocks) {
    mostSlots *= blocking.capacity;
  }
  return {atLeastOne(maximum(minimum(toMake(fewTasks), few), minimum(toMake(manyTasks), many))),
          minimum(outerElements(nest, facts) * maximum(few, many), indexConstant(mostSlots))};
}

bool isLookedUp(Expr address, Expr index) {
  bool found = false;
  visit(address, [&](Expr node) {
    const Op op = node.op();
    found = found || (node.uses(index) && (op == Op::Load || op == Op::FloorDivide || op == Op::Modulo));
    return !found;
  });
  return found;
}

bool looksUp(Expr access, Expr index) {
  return std::ranges::any_of(access.operands(), [&](Expr place) { return isLookedUp(place, index); });
}

} // namespace moa
