#include "compiler/schedule/sweeps.h"

#include "compiler/plan/storage.h"
#include "compiler/plan/strides.h"
#include "compiler/symbolic/traits.h"

namespace moa {
namespace {

/// Whether `part` is the same all along the axis, and so are the bounds of `scope`.
bool isIdle(const Range &axis, Expr part, const std::vector<Range> &scope) {
  return !part.uses(axis.index) &&
         std::ranges::none_of(scope, [&](const Range &range) { return boundsUse(range, axis.index); });
}

/// Whether a block of `part` over `ranges` has a bound in sizes, and is smaller than the work.
bool canBeKept(Expr part, const std::vector<Range> &ranges, Expr folded, Facts facts) {
  return std::ranges::all_of(ranges, [&](const Range &range) {
    const bool isBounded = range.index == folded || (facts.upperBoundInSizes(range.end) && !boundsUse(range, folded));
    facts = facts.within(range.index, range.begin, range.end);
    return isBounded && !isIdle(range, part, ranges);
  });
}

std::string freeName(const std::string &hint, const std::vector<Sweep> &sweeps) {
  std::string name = hint;
  for (int copy = 2; std::ranges::count(sweeps, name, &Sweep::name) > 0; ++copy) {
    name = hint + std::to_string(copy);
  }
  return name;
}

bool isUnit(std::optional<Expr> difference) {
  return difference && isConstant(*difference) && std::abs(difference->integer()) == 1;
}

} // namespace

NestView::NestView(const Nest &nest, const Program &program, const Machine &machine)
    : nest(nest), program(program), machine(machine) {
  for (const Step &step : nest.steps) {
    for (const Local &region : step.regions) {
      sweeps.push_back({Sweep::Region, region.value, region.stage, region.along, &step});
    }
    for (const Local &local : step.locals) {
      sweeps.push_back({Sweep::Local, local.value, local.stage, local.along, &step});
    }
    for (const Stage &stage : step.stages) {
      const std::string name = step.name.empty() ? "" : stageNameOf(stage.array, program);
      sweeps.push_back({step.along ? Sweep::State : Sweep::Map, name, stage, step.along, &step});
    }
    if (isRegular(step)) {
      addOperandsOf(step);
    }
  }
}

/// An operand is a largest part of a term that an axis would repeat, or that several stages have.
void NestView::addOperandsOf(const Step &fold) {
  const Expr folded = fold.along->index;
  std::vector<Sweep> readers;
  std::ranges::copy_if(sweeps, std::back_inserter(readers),
                       [&](const Sweep &sweep) { return sweep.step == &fold && sweep.kind != Sweep::Region; });
  ExprMap<int> uses;
  for (const Sweep &reader : readers) {
    visit(reader.stage.body, [&](Expr node) { return ++uses[node] > 0 && node.op() != Op::Load; });
  }
  ExprSet found;
  for (std::size_t next = 0; next < readers.size(); ++next) {
    const Sweep reader = readers[next];
    const std::vector<Range> scope = reader.scope();
    const Expr body = reader.stage.body;
    // A sum that is computed twice must keep the form of its term.
    const bool isWholeAlready = reader.kind == Sweep::Operand || reader.stage.order != Order::Free;
    visit(body, [&](Expr part) {
      if (part.type() == Type::Index || (!part.uses(folded) && !(reader.along && part.uses(reader.along->index)))) {
        return false;
      }
      const bool descends =
          part.op() != Op::Load && !isGuardedLoad(part) &&
          (!isExtentGuard(part) || loadsStayInRange(part[1], factsWithin(program.facts, scope), program));
      const bool isShared = uses[part] > (reader.kind == Sweep::Operand ? uses[body] : 1) && part.op() != Op::Load;
      const bool isBlockAlready = part.op() == Op::Load && !program.arrays.at(part.name()).origin.empty();
      if (part.type() == Type::Bool || (isWholeAlready && part == body) || isBlockAlready ||
          (!isShared && std::ranges::none_of(scope, [&](const Range &range) { return isIdle(range, part, scope); }))) {
        return descends;
      }
      const std::vector<Range> ranges = rangesNeededBy(part, scope, program);
      if (!canBeKept(part, ranges, folded, program.facts)) {
        return descends;
      }
      if (found.insert(part)) {
        const std::string name = freeName(part.op() == Op::Load ? part.name() : reader.name + "_term", sweeps);
        readers.push_back(
            sweeps.emplace_back(Sweep{Sweep::Operand, name, {name, indicesOf(ranges), ranges, part}, {}, &fold}));
      }
      return false;
    });
  }
}

bool NestView::isInTask(const Sweep &sweep) const {
  return sweep.kind != Sweep::Map || nest.contracted.contains(sweep.stage.array);
}

bool NestView::mayBlock(Expr index) const {
  return !nest.steps.front().asWritten && std::ranges::none_of(sweeps, [&](const Sweep &sweep) {
    return std::ranges::any_of(sweep.scope(), [&](const Range &range) { return boundsUse(range, index); });
  });
}

bool NestView::isSwept(Expr index, const Lifting &lifting) const {
  const Range *outer = findRange(nest.outer, index);
  return outer == nullptr || isBlocked(nest, lifting, static_cast<std::size_t>(outer - nest.outer.data()));
}

Expr NestView::innermostAxisOf(const std::vector<Range> &ranges, Expr folded, bool isPacked,
                               const Lifting &lifting) const {
  enum Rank : std::uint8_t { Outer, Folded, LaneAxis, Whole, PackedLaneAxis };
  Expr best;
  Rank bestRank = Outer;
  for (const Range &range : ranges) {
    const bool isOuter = findRange(nest.outer, range.index) != nullptr;
    const Rank rank = !isOuter ? (range.index == folded ? Folded : Whole)
                      : lifting.find(Level::Lane, range.index.name()) == nullptr ? Outer
                      : isPacked                                                 ? PackedLaneAxis
                                                                                 : LaneAxis;
    if (rank >= bestRank && isSwept(range.index, lifting)) {
      bestRank = rank;
      best = range.index;
    }
  }
  return best;
}

Expr NestView::innermostAxisOf(const Sweep &sweep, const Lifting &lifting) const {
  if (sweep.kind == Sweep::Region) {
    return sweep.stage.indices.back();
  }
  const auto kept = std::ranges::find(lifting.kept, sweep.name, &Kept::operand);
  return innermostAxisOf(sweep.stage.ranges, sweep.step->along ? sweep.step->along->index : Expr(),
                         kept != lifting.kept.end() && kept->isPacked, lifting);
}

std::vector<Expr> NestView::tileAxesOf(const Sweep &sweep, const Lifting &lifting) const {
  const std::vector<Range> scope = sweep.scope();
  std::vector<Expr> axes = indicesOf(sweep.stage.ranges);
  std::erase_if(axes, [&](Expr index) {
    return !isSwept(index, lifting) ||
           std::ranges::any_of(scope, [&](const Range &range) { return boundsUse(range, index); });
  });
  return axes;
}

Expr NestView::columnOf(const Sweep &sweep, const Lifting &lifting) const {
  const Expr innermost = isInTask(sweep) ? innermostAxisOf(sweep, lifting) : Expr();
  for (const Expr index : tileAxesOf(sweep, lifting)) {
    if (isInTask(sweep) ? index == innermost : isContiguous(elementOf(sweep.stage), index, lifting)) {
      return index;
    }
  }
  return {};
}

bool NestView::isContiguous(Expr access, Expr index, const Lifting &lifting) const {
  const auto writer = std::ranges::find_if(sweeps, [&](const Sweep &sweep) {
    return sweep.kind != Sweep::Operand && sweep.stage.array == access.name() && isInTask(sweep);
  });
  if (writer != sweeps.end()) {
    const auto axis = std::ranges::find(writer->stage.indices, innermostAxisOf(*writer, lifting));
    return axis != writer->stage.indices.end() &&
           isUnit(gammaDifference(access[static_cast<std::size_t>(axis - writer->stage.indices.begin())], index));
  }
  const auto [entry, isNew] = contiguous_.try_emplace({access.id(), index.id()});
  if (isNew) {
    entry->second =
        isUnit(gammaDifference(flatOffset(access.operands(), program.arrays.at(access.name()).storage), index));
  }
  return entry->second;
}

std::int64_t NestView::lanesFor(Type type) const {
  return type == Type::Index ? 1 : machine.vectorBytes / std::max(byteSize(type), byteSize(Type::F32));
}

bool isRagged(const Sweep &sweep, const Nest &nest) {
  return sweep.along && std::ranges::any_of(sweep.stage.ranges, [&](const Range &range) {
           return boundsUse(*sweep.along, range.index) && findRange(nest.outer, range.index) == nullptr;
         });
}

} // namespace moa
