#include "compiler/lower/gpu/lifting.h"

#include "compiler/lower/gpu/coalescing.h"
#include "compiler/lower/plain.h"
#include "compiler/onf/intrinsics.h"
#include "compiler/plan/storage.h"
#include "compiler/symbolic/traits.h"
#include "compiler/symbolic/walk.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace moa::onf::gpu {
namespace {

bool isLoopIndex(Expr variable) { return variable.serial() != 0; }

std::vector<std::string> namesOfAxis(const Range &axis) {
  std::vector<std::string> names = {axis.index.name()};
  for (const Expr variable : axis.end.freeVariables()) {
    if (isSize(variable)) {
      names.push_back(variable.name());
    }
  }
  return names;
}

} // namespace

std::vector<Range> innermostCandidates(const std::vector<Range> &ranges) {
  std::vector<Range> candidates = ranges;
  std::erase_if(candidates, [&](const Range &axis) {
    return std::ranges::any_of(
        ranges, [&](const Range &other) { return other.begin.uses(axis.index) || other.end.uses(axis.index); });
  });
  return candidates;
}

std::vector<Range> without(std::vector<Range> ranges, Expr index) {
  std::erase_if(ranges, [&](const Range &range) { return range.index == index; });
  return ranges;
}

std::vector<Expr> outermostReductions(Expr value) {
  std::vector<Expr> found;
  visit(value, [&](Expr node) {
    if (node.op() == Op::Reduce) {
      found.push_back(node);
    }
    return node.op() != Op::Reduce;
  });
  return found;
}

Lifting::Lifting(const Plan &plan, Machine machine, GpuOptions options)
    : layout_{.signature = plan.signature}, machine_(std::move(machine)), options_(options) {
  std::ranges::for_each(plan.temporaries, [&](const Temporary &temporary) { declare(temporary); });
}

void Lifting::declare(const Temporary &temporary) {
  std::erase_if(layout_.temporaries, [&](const Temporary &old) { return old.name == temporary.name; });
  std::erase_if(buffers_, [&](const Buffer &old) { return old.name == temporary.name; });
  layout_.temporaries.push_back(temporary);
  buffers_.push_back({temporary.name, temporary.type, capacityOf(temporary.storage)});
}

std::string Lifting::addBuffer(const std::string &hint, Type type, Expr elements, Home home) {
  const std::vector<Parameter> &parameters = layout_.signature.parameters;
  std::string name = hint;
  for (int copy = 2; std::ranges::find(buffers_, name, &Buffer::name) != buffers_.end() ||
                     std::ranges::find(parameters, name, &Parameter::name) != parameters.end();
       ++copy) {
    name = hint + std::to_string(copy);
  }
  declare({.name = name, .type = type, .storage = {elements}});
  buffers_.back().home = home;
  return name;
}

void Lifting::pin(const Range &range, LoopKind kind) {
  pinned_.emplace(range.index, kind);
  std::ranges::copy(namesOfAxis(range), std::inserter(axisNames_, axisNames_.end()));
}

bool Lifting::isPinned(Expr reduction, LoopKind kind) const {
  const auto found = pinned_.find(reduction[0]);
  return found != pinned_.end() && found->second == kind;
}

bool Lifting::isWantedOnLanes(const Range &axis, bool otherwise) const {
  return machine_.laneAxis.empty() ? otherwise : std::ranges::count(namesOfAxis(axis), machine_.laneAxis) > 0;
}

/// What is lost to scattered accesses and idle lanes, then minus what is coalesced. An access weighs more for each
/// index that it uses, because more of the traffic is its own.
std::pair<double, double> Lifting::laneCost(const Range &axis, Expr accesses, const Facts &facts) const {
  constexpr double weightPerIndex = 4;
  constexpr std::int64_t fewestUsefulLanes = 4;
  const Expr extent = axis.end - axis.begin;
  const bool idles = isConstant(extent) && extent.integer() < fewestUsefulLanes;
  std::pair<double, double> cost;
  for (const Expr element : collect(accesses, Op::Load)) {
    const Expr offset = offsetOf(layout_, element.name(), {element.operands().begin(), element.operands().end()});
    const double weight = std::pow(weightPerIndex, std::ranges::count_if(offset.freeVariables(), isLoopIndex));
    const std::optional<Expr> difference = gammaDifference(offset, axis.index, facts);
    if (idles ||
        (difference && !isConstant(*difference, 0) && !isConstant(*difference, 1) && !isConstant(*difference, -1))) {
      cost.first += idles ? 2 * weight : weight;
    } else if (!difference) {
      // A rotated or clamped axis is adjacent at all but a few places.
      cost.first += weight / 2;
    } else if (!isConstant(*difference, 0)) {
      cost.second -= weight;
    }
  }
  return cost;
}

Range Lifting::laneAxis(const std::vector<Range> &candidates, Expr accesses, const Facts &facts) {
  const Range *best = &candidates.front();
  std::pair<double, double> leastCost = {HUGE_VAL, 0};
  for (const Range &axis : candidates) {
    const std::vector<std::string> names =
        namesOfAxis(wholeAxes_.contains(axis.index) ? wholeAxes_.at(axis.index) : axis);
    axisNames_.insert(names.begin(), names.end());
    const bool isNamed = std::ranges::find(names, machine_.laneAxis) != names.end();
    const std::pair<double, double> cost = isNamed ? std::pair(-1.0, 0.0) : laneCost(axis, accesses, facts);
    if (cost <= leastCost) {
      leastCost = cost;
      best = &axis;
    }
  }
  return *best;
}

bool Lifting::isKnownToHost(const Range &range) const {
  return std::ranges::all_of(std::vector{range.begin, range.end}, [&](Expr bound) {
    return !readsMemory(bound) && collect(bound, Op::Reduce).empty() &&
           std::ranges::none_of(bound.freeVariables(), [&](Expr variable) {
             return isLoopIndex(variable) && !hostVariables_.contains(variable);
           });
  });
}

Expr Lifting::hostLet(const std::string &name, Expr formula, const Site &host) {
  return *hostVariables_.insert(let(name, formula, host)).first;
}

Expr Lifting::subscript(Expr element) const {
  const std::vector<Expr> indices(element.operands().begin(), element.operands().end());
  const std::vector<Parameter> &parameters = layout_.signature.parameters;
  if (options_.keepsAxes && indices.size() > 1 && indices.size() <= mostKeptAxes &&
      std::ranges::find(parameters, element.name(), &Parameter::name) != parameters.end()) {
    return intrinsic(intrinsics::gammaName, Type::Index, 1, indices);
  }
  return indices.size() == 1 ? indices.front() : offsetOf(layout_, element.name(), indices);
}

Expr Lifting::value(Expr formula, const Site &site) const {
  if (options_.keepsAxes) {
    formula = rewrite(formula, [&](Expr node) {
      return node.op() == Op::Load ? load(node.name(), node.type(), {subscript(node)}) : node;
    });
  }
  return lowerValue(layout_, formula, site.facts, *site.block);
}

Expr Lifting::let(const std::string &name, Expr formula, const Site &site, bool isMutable) const {
  const Expr result = value(formula, site);
  const Expr variable = freshVariable(name, formula.type());
  site.block->emplace_back(Let{variable, result, isMutable});
  return variable;
}

void Lifting::assign(Expr target, Expr formula, const Site &site) const {
  const Expr result = value(cast(target.type(), formula), site);
  if (target.op() == Op::Variable) {
    site.block->emplace_back(Assign{target, result});
  } else {
    const Expr offset = value(subscript(target), site);
    site.block->emplace_back(Store{target.name(), offset, result});
  }
}

void Lifting::loop(const Range &range, LoopKind kind, const Site &site, const EmitAt &emit) const {
  // OpenACC multiplies the lengths of collapsed loops, so none may be negative.
  const Expr end = kind == LoopKind::Gangs ? maximum(range.begin, range.end) : range.end;
  Loop result{.index = range.index, .begin = value(range.begin, site), .end = value(end, site), .kind = kind};
  emit({&result.body, site.facts.within(range.index, range.begin, range.end)});
  if (kind != LoopKind::Serial) {
    result.role = kind == LoopKind::Gangs ? "gangs" : "lanes";
  }
  site.block->emplace_back(std::move(result));
}

void Lifting::serially(const std::vector<Range> &ranges, const Site &site, const EmitAt &emit) const {
  if (ranges.empty()) {
    emit(site);
    return;
  }
  loop(ranges.front(), LoopKind::Serial, site,
       [&](const Site &inside) { serially({ranges.begin() + 1, ranges.end()}, inside, emit); });
}

void Lifting::launch(const std::vector<Range> &ranges, const Site &site, const EmitAt &emit) const {
  std::vector<Range> gangs;
  std::vector<Range> ragged;
  std::ranges::partition_copy(ranges, std::back_inserter(gangs), std::back_inserter(ragged),
                              [&](const Range &range) { return isKnownToHost(range); });
  if (gangs.empty()) {
    gangs.push_back({freshVariable("gang"), indexConstant(0), indexConstant(1)});
  }
  const std::function<void(std::size_t, const Site &)> nest = [&](std::size_t depth, const Site &at) {
    if (depth == gangs.size()) {
      serially(ragged, at, emit);
    } else {
      loop(gangs[depth], LoopKind::Gangs, at, [&](const Site &inside) { nest(depth + 1, inside); });
    }
  };
  nest(0, site);
}

Expr Lifting::reduceOnLanes(Op reducer, const Range &range, Expr term, const Site &site) const {
  const Type type = term.type();
  const bool isExtreme = reducer == Op::Min || reducer == Op::Max;
  if (type == Type::Bool && isExtreme) {
    return reduceOnLanes(reducer == Op::Min ? Op::And : Op::Or, range, term, site);
  }
  const Expr total = let("total", identityOf(reducer, type), site, true);
  // OpenACC's min and max may drop a NaN, so the NaNs travel in a sum of their own.
  const Expr zero = cast(type, indexConstant(0));
  const Expr nans = isExtreme && isFloat(type) ? let("nans", zero, site, true) : Expr();
  loop(range, LoopKind::Lanes, site, [&](const Site &inside) {
    const Expr next = nans ? let("term", term, inside) : term;
    assign(total, binary(reducer, total, next), inside);
    if (nans) {
      assign(nans, nans + select(equal(next, next), zero, next), inside);
    }
  });
  auto &lanes = std::get<Loop>(site.block->back());
  lanes.role = "lanes, then combined";
  lanes.reductions.push_back({total, reducer});
  if (!nans) {
    return total;
  }
  lanes.reductions.push_back({nans, Op::Add});
  return select(equal(nans, nans), total, nans);
}

} // namespace moa::onf::gpu
