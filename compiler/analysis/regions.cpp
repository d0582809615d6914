#include "compiler/analysis/regions.h"

#include "compiler/plan/storage.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"

#include <limits>

namespace moa::analysis {
namespace {

/// A stage that is read in more ways than this counts as needed whole.
constexpr std::size_t mostDemands = 8;
constexpr std::size_t mostConditions = 8;

/// `value`, a formula in the indices of the stage, at one element.
Expr atElement(Expr value, const Definition &stage, std::span<const Expr> indices) {
  return substitute(value, dnf::positionIn(stage.ranges, indices));
}

/// Null unless `node` loads a temporary that is no scan.
const Definition *stageReadBy(Expr node, const Plan &plan) {
  const auto stage = std::ranges::find(plan.definitions, node.name(), &Definition::array);
  const bool isParameter = parameterNamed(plan.signature, node.name()) != nullptr;
  return stage == plan.definitions.end() || stage->scan || isParameter ? nullptr : &*stage;
}

/// Whether the value follows from indices, sizes and integer data alone.
bool isIntegerFormula(Expr value) {
  return !hasNode(value, [](Expr node) {
    const bool isFlag = node.type() == Type::Bool && (node.op() == Op::Load || node.op() == Op::Variable);
    return isFloat(node.type()) || isFlag || node.op() == Op::Reduce;
  });
}

/// Finds where a formula of the plan is 0 for all finite data, as `exp(where(i < n, x, -inf)) * y` is from n on.
struct VanishingTerms {
  const Plan &plan;
  std::array<Substitution, 2> done = {};

  /// A condition that `isIntegerFormula`.
  Expr where(Expr value, bool isMinusInfinity) {
    return remembered(done.at(isMinusInfinity ? 1 : 0), value, [&] {
      // Along a chain of stages the conditions could grow without end.
      constexpr std::uint32_t tallestCondition = 16;
      const Expr condition = derive(value, isMinusInfinity);
      return heightOf(condition) <= tallestCondition ? condition : boolConstant(false);
    });
  }

  Expr derive(Expr value, bool isMinusInfinity) {
    const Expr never = boolConstant(false);
    const auto same = [&](std::size_t operand) { return where(value[operand], isMinusInfinity); };
    switch (isFloat(value.type()) ? value.op() : Op::Variable) {
    case Op::Constant:
      return boolConstant(isConstant(value, isMinusInfinity ? -std::numeric_limits<double>::infinity() : 0));
    case Op::Select:
      return !isIntegerFormula(value[0]) ? both(same(1), same(2))
                                         : either(both(value[0], same(1)), both(negation(value[0]), same(2)));
    case Op::Exp:
      return isMinusInfinity ? never : where(value[0], true);
    case Op::Add:
      return isMinusInfinity ? either(same(0), same(1)) : never;
    case Op::Subtract:
      return isMinusInfinity ? same(0) : never;
    case Op::Multiply:
      return isMinusInfinity ? never : either(same(0), same(1));
    case Op::Divide:
      return isMinusInfinity ? never : same(0);
    case Op::Cast:
      return same(0);
    case Op::Load:
      if (const Definition *stage = stageReadBy(value, plan)) {
        return atElement(where(stage->body, isMinusInfinity), *stage, value.operands());
      }
      [[fallthrough]];
    default:
      return never;
    }
  }
};

Region where(Region region, Expr condition) {
  if (condition.op() == Op::And) {
    return where(where(std::move(region), condition[0]), condition[1]);
  }
  if (condition.op() == Op::Not && condition[0].op() == Op::Or) {
    return where(where(std::move(region), negation(condition[0][0])), negation(condition[0][1]));
  }
  if (!isConstant(condition, 1) && std::ranges::count(region.conditions, condition) == 0) {
    region.conditions.push_back(condition);
  }
  return region;
}

/// Turns an inequality into a bound on the innermost range that it uses, if its index stands alone in it.
bool narrowBy(Expr condition, std::vector<Range> &ranges) {
  const auto range =
      std::find_if(ranges.rbegin(), ranges.rend(), [&](const Range &each) { return condition.uses(each.index); });
  if (range == ranges.rend() || !isComparison(condition.op()) || condition.op() == Op::NotEqual ||
      condition[0].type() != Type::Index) {
    return false;
  }
  const auto gap = linearIn(condition[1] - condition[0] - (condition.op() == Op::Less ? 1 : 0), range->index);
  if (!gap || !(isConstant(gap->slope, 1) || isConstant(gap->slope, -1))) {
    return false;
  }
  const Expr root = gap->rest * gap->slope * -1;
  if (isConstant(gap->slope, 1) || condition.op() == Op::Equal) {
    range->begin = maximum(range->begin, root);
  }
  if (isConstant(gap->slope, -1) || condition.op() == Op::Equal) {
    range->end = minimum(range->end, root + 1);
  }
  return true;
}

/// With conditions moved into the ranges, and without the ranges that nothing uses.
Region tidied(Region region, const Facts &facts) {
  std::erase_if(region.conditions, [&](Expr condition) { return narrowBy(condition, region.ranges); });
  Facts inside = facts;
  for (Range &range : region.ranges) {
    range = {.index = range.index, .begin = inside.simplify(range.begin), .end = inside.simplify(range.end)};
    inside = inside.within(range.index, range.begin, range.end);
  }
  std::erase_if(region.conditions, [&](Expr condition) { return inside.proves(condition); });
  std::ranges::transform(region.indices, region.indices.begin(), [&](Expr index) { return inside.simplify(index); });
  for (std::size_t position = region.ranges.size(); position-- > 0;) {
    const Range range = region.ranges[position];
    const auto usesIndex = [&](Expr value) { return value.uses(range.index); };
    const auto boundsUseIndex = [&](const Range &other) { return boundsUse(other, range.index); };
    if (std::ranges::none_of(region.indices, usesIndex) && std::ranges::none_of(region.conditions, usesIndex) &&
        std::ranges::none_of(region.ranges, boundsUseIndex)) {
      region.ranges.erase(region.ranges.begin() + static_cast<std::ptrdiff_t>(position));
      const Expr hasPoints = less(range.begin, range.end);
      if (!factsWithin(facts, region.ranges).proves(hasPoints)) {
        region.conditions.push_back(hasPoints);
      }
    }
  }
  return region;
}

bool coversWhole(const Region &region, const Definition &stage) {
  if (!region.conditions.empty() || region.ranges.size() != stage.ranges.size()) {
    return false;
  }
  for (std::size_t axis = 0; axis < stage.ranges.size(); ++axis) {
    const auto range = std::ranges::find(region.ranges, region.indices[axis], &Range::index);
    if (range == region.ranges.end() || std::ranges::count(region.indices, range->index) > 1 ||
        range->begin != stage.ranges[axis].begin || range->end != stage.ranges[axis].end) {
      return false;
    }
  }
  return true;
}

/// Follows what the outputs need back through the stages.
class DemandTracer {
public:
  DemandTracer(const Plan &plan, const Facts &facts) : plan_(plan), facts_(facts), vanishing_{plan} {}

  std::map<std::string, NeededRegions> run() {
    for (const std::vector<Definition> *list : {&plan_.overwrites, &plan_.definitions}) {
      std::for_each(list->rbegin(), list->rend(), [this](const Definition &definition) { trace(definition); });
    }
    return std::move(needed_);
  }

private:
  void trace(const Definition &stage) {
    const Region whole{.indices = indicesOf(stage.ranges), .ranges = stage.ranges};
    std::vector<Region> demands = std::move(demands_[stage.array]);
    const bool isOutput = parameterNamed(plan_.signature, stage.array) != nullptr;
    if (isOutput) {
      needed_[stage.array].written.push_back(whole);
    }
    if (isOutput || (stage.scan && !demands.empty()) || demands.size() > mostDemands ||
        std::ranges::any_of(demands, [&](const Region &demand) { return coversWhole(demand, stage); })) {
      demands = {whole};
    }
    for (const Region &demand : demands) {
      for (std::size_t axis = 0; axis < stage.ranges.size(); ++axis) {
        const Range &range = stage.ranges[axis];
        const Region outer{.ranges = {stage.ranges.begin(), stage.ranges.begin() + static_cast<std::ptrdiff_t>(axis)}};
        addReads(range.begin, outer);
        addReads(range.end, outer);
      }
      addReads(atElement(stage.body, stage, demand.indices), demand);
    }
  }

  void addReads(Expr value, const Region &place) {
    visit(value, [&](Expr node) {
      if (!readsMemory(node)) {
        return false;
      }
      if (node.op() == Op::Load) {
        addRead(node, place);
      } else if (node.op() == Op::Reduce) {
        addReadsOfReduction(node, place);
        return false;
      } else if (node.op() == Op::Select && place.conditions.size() < mostConditions && depth_ < mostConditions &&
                 isIntegerFormula(node[0])) {
        ++depth_;
        addReads(node[0], place);
        addReads(node[1], where(place, node[0]));
        addReads(node[2], where(place, negation(node[0])));
        --depth_;
        return false;
      }
      return true;
    });
  }

  void addReadsOfReduction(Expr reduction, Region place) {
    addReads(reduction[1], place);
    const Expr index = freshVariable(reduction[0].name());
    const Expr term = substitute(reduction[2], {{reduction[0], index}});
    place.ranges.push_back({.index = index, .begin = indexConstant(0), .end = reduction[1]});
    if (reduction.reducer() == Op::Add) {
      const Expr isZero = vanishing_.where(term, false);
      addReads(isZero, place);
      place = where(std::move(place), negation(isZero));
    }
    addReads(term, place);
  }

  void addRead(Expr element, Region place) {
    place.indices.assign(element.operands().begin(), element.operands().end());
    const Parameter *parameter = parameterNamed(plan_.signature, element.name());
    if (parameter == nullptr) {
      demands_[element.name()].push_back(tidied(std::move(place), facts_));
    } else if (parameter->role != Role::Result) {
      // The entries that this call appends need not be read back.
      for (std::size_t axis = 0; axis < place.indices.size(); ++axis) {
        if (parameter->shape[axis] != parameter->finalShape[axis]) {
          place.conditions.push_back(less(place.indices[axis], parameter->shape[axis]));
        }
      }
      needed_[element.name()].read.push_back(tidied(std::move(place), facts_));
    }
  }

  const Plan &plan_;
  const Facts &facts_;
  VanishingTerms vanishing_;
  std::map<std::string, std::vector<Region>> demands_;
  std::map<std::string, NeededRegions> needed_;
  std::size_t depth_ = 0;
};

/// In the terms of an AccessTree: stages put in where they are plain integer formulas, and loads by offset.
Expr flattened(Expr value, const Plan &plan, int depth = 0) {
  constexpr int deepestStage = 4;
  return !readsMemory(value) ? value : rewrite(value, [&](Expr node) {
    if (node.op() == Op::Intrinsic) {
      return node[0];
    }
    if (node.op() != Op::Load) {
      return node;
    }
    const Definition *stage = stageReadBy(node, plan);
    if (stage == nullptr || depth >= deepestStage || !isIntegerFormula(stage->body)) {
      return load(node.name(), node.type(),
                  {offsetOf(plan, node.name(), {node.operands().begin(), node.operands().end()})});
    }
    return atElement(flattened(stage->body, plan, depth + 1), *stage, node.operands());
  });
}

/// With the ranges in the order of the axes that they move along, where their bounds allow it. The region is then
/// swept in long runs, and not down its columns.
Region inStorageOrder(Region region) {
  const auto axisOf = [&](const Range &range) {
    return std::ranges::find_if(region.indices, [&](Expr index) { return index.uses(range.index); });
  };
  for (std::size_t next = 1; next < region.ranges.size(); ++next) {
    for (std::size_t position = next; position > 0; --position) {
      Range &outer = region.ranges[position - 1];
      Range &inner = region.ranges[position];
      if (axisOf(outer) <= axisOf(inner) || boundsUse(inner, outer.index)) {
        break;
      }
      std::swap(outer, inner);
    }
  }
  return region;
}

AccessTree loopsFrom(std::size_t axis, Region region, Substitution indices, const std::string &array,
                     const Plan &plan) {
  const auto resolved = [&](Expr value) { return substitute(flattened(value, plan), indices); };
  const auto isDecided = [&](Expr condition) {
    return !usesAnyIndex(condition, std::span(region.ranges).subspan(axis));
  };
  if (const auto condition = std::ranges::find_if(region.conditions, isDecided); condition != region.conditions.end()) {
    const Expr holds = resolved(*condition);
    region.conditions.erase(condition);
    return {Branch{.condition = holds, .then = loopsFrom(axis, region, indices, array, plan)}};
  }
  if (axis == region.ranges.size()) {
    return {
        Access{.array = array, .offset = resolved(offsetOf(plan, array, region.indices)), .count = indexConstant(1)}};
  }
  const Range &range = region.ranges[axis];
  const Expr index = freshVariable(range.index.name());
  const Expr trips = resolved(range.end - range.begin);
  const Expr begin = resolved(range.begin);
  indices[range.index] = begin + index;
  return {Repeat{.index = index, .trips = trips, .body = loopsFrom(axis + 1, region, indices, array, plan)}};
}

} // namespace

std::map<std::string, NeededRegions> neededRegions(const Plan &plan, const Facts &facts) {
  return DemandTracer(plan, facts).run();
}

AccessTree accessTreeOf(const std::vector<Region> &regions, const std::string &array, const Plan &plan) {
  AccessTree tree;
  for (const Region &region : regions) {
    std::ranges::move(loopsFrom(0, inStorageOrder(region), {}, array, plan), std::back_inserter(tree));
  }
  return tree;
}

} // namespace moa::analysis
