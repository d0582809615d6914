#include "compiler/lower/cpu/layout.h"

#include "compiler/plan/storage.h"
#include "compiler/symbolic/polynomial.h"

namespace moa::onf {

void Layout::keep(const Stage &stage, Expr folded, bool isPacked) {
  if (layouts_.contains(stage.array)) {
    return;
  }
  const Expr innermost = lifted_.view.innermostAxisOf(stage.ranges, folded, isPacked, lifted_.lifting);
  layOut(stage, innermost, isPacked);
  if (innermost) {
    padded_.emplace(stage.array, innermost);
  }
}

void Layout::keepRegion(const Stage &stage) { layOut(stage, stage.indices.back(), true); }

void Layout::layOut(const Stage &stage, Expr innermost, bool isPacked) {
  Strides layout;
  std::vector<Expr> capacities;
  std::vector<Expr> bounds;
  std::vector<Expr> cell;
  Facts facts = lowering_.program.facts;
  for (const Range &range : stage.ranges) {
    const auto window = windows_.find(range.index);
    const bool isWhole = window == windows_.end();
    const Expr origin = isWhole ? Expr() : window->second.origin;
    layout.origin.push_back(isWhole ? range.begin : origin ? origin : window->second.begin);
    capacities.push_back(isWhole ? facts.upperBoundInSizes(range.end).value() : indexConstant(window->second.capacity));
    bounds.push_back(origin ? capacities.back() : facts.upperBoundInSizes(range.end).value_or(capacities.back()));
    facts = facts.within(range.index, range.begin, range.end);
    if (isWhole) {
      cell.push_back(capacities.back());
    }
  }
  // Room for a whole block of matrices could be many times the array, if its axis is short.
  const Expr room = capacityOf(cell);
  const bool holdsMatrices = std::ranges::any_of(room.freeVariables(), [&](Expr size) {
    const std::optional<Linear> linear = linearIn(room, size);
    return linear ? !isConstant(linear->slope) : room.op() == Op::Multiply;
  });
  for (std::size_t axis = 0; axis < capacities.size(); ++axis) {
    if (holdsMatrices || (stage.ranges[axis].index != innermost && isConstant(bounds[axis]))) {
      capacities[axis] = minimum(capacities[axis], bounds[axis]);
    }
  }

  const Machine &machine = lowering_.machine;
  const Type type = lowering_.program.arrays.at(stage.array).type;
  layout.strides.assign(capacities.size(), indexConstant(1));
  Expr elements = indexConstant(1);
  const auto last =
      static_cast<std::size_t>(std::ranges::find(stage.ranges, innermost, &Range::index) - stage.ranges.begin());
  if (innermost) {
    const Expr lanes = indexConstant(machine.vectorBytes / byteSize(Type::F32));
    elements = ceilDivide(capacities[last], lanes) * lanes;
    // Rows that are an odd number of lines apart spread a column over all the sets of the cache.
    const std::int64_t line = machine.cacheLineBytes / byteSize(type);
    if (isPacked && isConstant(elements) && elements.integer() % (4 * line) == 0) {
      elements = elements + line;
    }
  }
  for (std::size_t axis = capacities.size(); axis-- > 0;) {
    if (axis != last) {
      layout.strides[axis] = elements;
      elements = capacityOf({elements, capacities[axis]});
    }
  }
  layouts_.emplace(stage.array, std::move(layout));
  const auto [entry, isNew] =
      lowering_.taskBuffers.try_emplace(stage.array, Buffer{stage.array, type, elements, Home::Task});
  entry->second.elements = maximum(entry->second.elements, elements);
}

Expr Layout::offsetOf(const std::string &array, const std::vector<Expr> &indices) const {
  const auto layout = layouts_.find(array);
  if (layout == layouts_.end()) {
    return gamma(indices, lowering_.program.arrays.at(array).storage);
  }
  Expr offset = indexConstant(0);
  for (std::size_t axis = 0; axis < indices.size(); ++axis) {
    offset = offset + (indices[axis] - layout->second.origin[axis]) * layout->second.strides[axis];
  }
  return offset;
}

Expr Layout::flatten(Expr value) const {
  return !value ? value : rewrite(value, [&](Expr node) {
    if (node.op() != Op::Load) {
      return node;
    }
    return load(node.name(), node.type(), {offsetOf(node.name(), {node.operands().begin(), node.operands().end()})});
  });
}

Range Layout::flatten(const Range &range) const {
  const auto window = windows_.find(range.index);
  return window == windows_.end() ? Range{range.index, flatten(range.begin), flatten(range.end)}
                                  : Range{range.index, window->second.begin, window->second.end};
}

FlatSweep Layout::flatten(const BlockSweep &sweep) const {
  const Stage &stage = sweep.stage;
  const std::vector<Expr> indices = mapped(stage.indices, [&](Expr index) { return flatten(index); });
  FlatSweep flat{stage.array, offsetOf(stage.array, indices), {}, flatten(stage.body)};
  for (const Range &range : stage.ranges) {
    // An axis that is taken one element at a time has its index bound by the task.
    if (const Range part = flatten(range); part.begin != range.index) {
      flat.ranges.push_back(part);
    }
  }
  flat.along = sweep.along ? std::optional(flatten(*sweep.along)) : std::nullopt;
  flat.reducer = stage.reducer;
  flat.order = stage.order;
  flat.carried = flatten(sweep.carried);
  flat.decays = sweep.decays;
  for (const Expr access : sweep.upcoming) {
    flat.upcoming.push_back(flatten(access));
  }
  flat.tiling = sweep.tiling;
  flat.fuses = sweep.fuses;
  for (const RowAhead &ahead : sweep.ahead) {
    flat.ahead.push_back({flatten(ahead.access), flatten(ahead.row), ahead.streamIndex});
  }
  return flat;
}

} // namespace moa::onf
