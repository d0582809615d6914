#include "compiler/lower/cpu/placement.h"

#include "compiler/plan/storage.h"
#include "compiler/schedule/footprint.h"
#include "compiler/symbolic/polynomial.h"

namespace moa::onf {

/// The axis with the highest rank gets stride 1.
int Placement::laneRank(Expr index, Expr streamed, bool isPacked) const {
  const auto window = windows_.find(index);
  if (window != windows_.end() && window->second.capacity == 1) {
    return 0;
  }
  if (index == lifting_.column) {
    return isPacked ? 5 : 3;
  }
  if (window == windows_.end()) {
    return 4;
  }
  return index == streamed ? 2 : 1;
}

void Placement::keep(const Stage &stage, Expr streamed, bool isPacked) {
  if (layouts_.contains(stage.array)) {
    return;
  }
  Layout layout;
  std::vector<Expr> capacities;
  std::vector<Expr> bounds;
  std::vector<Expr> cell;
  std::optional<std::size_t> innermost;
  Facts facts = lowering_.program.facts;
  int bestRank = 1;
  for (const Range &range : stage.ranges) {
    const auto window = windows_.find(range.index);
    const bool isWhole = window == windows_.end();
    if (const int rank = laneRank(range.index, streamed, isPacked); rank >= bestRank) {
      bestRank = rank;
      innermost = capacities.size();
    }
    layout.origin.push_back(isWhole ? range.begin : window->second.begin);
    capacities.push_back(isWhole ? facts.upperBoundInSizes(range.end).value() : indexConstant(window->second.capacity));
    cell.push_back(isWhole ? capacities.back() : indexConstant(1));
    bounds.push_back(facts.upperBoundInSizes(range.end).value_or(capacities.back()));
    facts = facts.within(range.index, range.begin, range.end);
  }
  // Room for a whole block of large cells could be many times the array, if its axis is short.
  const bool hasLargeCells = outgrowsARow(cell);
  for (std::size_t axis = 0; axis < capacities.size(); ++axis) {
    if (hasLargeCells || (axis != innermost && isConstant(bounds[axis]))) {
      capacities[axis] = minimum(capacities[axis], bounds[axis]);
    }
  }

  const Machine &machine = lowering_.machine;
  const Type type = lowering_.program.arrays.at(stage.array).type;
  layout.strides.assign(capacities.size(), indexConstant(1));
  Expr elements = indexConstant(1);
  if (innermost) {
    const Expr lanes = indexConstant(machine.vectorBytes / byteSize(Type::F32));
    elements = ceilDivide(capacities[*innermost], lanes) * lanes;
    // Rows that are an odd number of lines apart spread a column over all the sets of the cache.
    const std::int64_t line = machine.cacheLineBytes / byteSize(type);
    if (isPacked && isConstant(elements) && elements.integer() % (4 * line) == 0) {
      elements = elements + line;
    }
    padded_.emplace(stage.array, stage.ranges[*innermost].index);
  }
  for (std::size_t axis = capacities.size(); axis-- > 0;) {
    if (axis != innermost) {
      layout.strides[axis] = elements;
      elements = capacityOf({elements, capacities[axis]});
    }
  }
  layouts_.emplace(stage.array, std::move(layout));
  const auto [entry, isNew] =
      lowering_.taskBuffers.try_emplace(stage.array, Buffer{stage.array, type, elements, Home::Task});
  entry->second.elements = maximum(entry->second.elements, elements);
}

Expr Placement::offsetOf(const std::string &array, const std::vector<Expr> &indices) const {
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

Expr Placement::flatten(Expr value) const {
  return !value ? value : rewrite(value, [&](Expr node) {
    if (node.op() != Op::Load) {
      return node;
    }
    return load(node.name(), node.type(), {offsetOf(node.name(), {node.operands().begin(), node.operands().end()})});
  });
}

Range Placement::flatten(const Range &range) const {
  const auto window = windows_.find(range.index);
  return window == windows_.end() ? Range{range.index, flatten(range.begin), flatten(range.end)}
                                  : Range{range.index, window->second.begin, window->second.end};
}

FlatSweep Placement::flatten(const Sweep &sweep) const {
  const Stage &stage = sweep.stage;
  std::vector<Expr> indices;
  indices.reserve(stage.indices.size());
  for (const Expr index : stage.indices) {
    indices.push_back(flatten(index));
  }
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
  flat.rowsAtOnce = sweep.rowsAtOnce;
  for (const RowAhead &ahead : sweep.ahead) {
    flat.ahead.push_back({flatten(ahead.access), flatten(ahead.row), ahead.streamIndex});
  }
  return flat;
}

} // namespace moa::onf
