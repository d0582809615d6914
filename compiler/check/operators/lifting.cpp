#include "compiler/check/operators/operators.h"

namespace moa::check {
namespace {

bool usesAny(const GraphBuilder &builder, Expr value, const std::vector<Expr> &indices) {
  const std::vector<Expr> used = builder.indicesIn(value);
  return std::ranges::find_first_of(used, indices) != used.end();
}

Shape frameOf(const OperatorCall &call, std::size_t position, std::size_t cellRank) {
  const Node *argument = call[position];
  if (argument->rank() < cellRank) {
    call.fail("cell-rank",
              fmt::format("'{}' wants cells of rank {}, but argument {} has {}", call.spelling, cellRank, position + 1,
                          counted(argument->rank(), "axis", "axes")),
              call.explain(position, argument->shape));
  }
  return axesOf(argument->shape, 0, argument->rank() - cellRank);
}

void requireAgreement(const OperatorCall &call, const std::vector<Shape> &frames, std::size_t longest,
                      std::size_t other) {
  const Shape &frame = frames[other];
  const Shape tail = axesFrom(frames[longest], frames[longest].size() - frame.size());
  if (call.same(tail, frame)) {
    return;
  }
  std::string advice;
  if (call.same(axesOf(frames[longest], 0, frame.size()), frame)) {
    std::vector<std::size_t> ranks;
    for (const Shape &own : frames) {
      const bool leads = own.size() == frames[longest].size() || call.same(own, frame);
      ranks.push_back(call[ranks.size()]->rank() - (leads ? frame.size() : 0));
    }
    advice = fmt::format(
        "frames line up on their last axes; to line up the first, write `{}`",
        applicationText(fmt::format("({}) omega<{}>", call.spelling, fmt::join(ranks, ",")), call.quoteAll()));
  }
  call.fail("frame-mismatch",
            fmt::format("the frames of '{}' disagree: {} and {}", call.spelling, frames[longest], frame),
            call.explainMismatch(longest, tail, other, frame, advice));
}

} // namespace

const Node *overIndices(OperatorCall &call, const Shape &shape,
                        const std::function<Value(const std::vector<Expr> &)> &body,
                        const std::vector<std::string> &names) {
  std::vector<Expr> indices(shape.size());
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    const std::string plain = axis < 3 ? std::string(1, "ijk"[axis]) : fmt::format("i{}", axis);
    indices[axis] = call.context.knowledge.newIndex(names.empty() ? plain : names[axis], shape[axis]);
  }
  const Value cell = body(indices);
  for (const Expr extent : cell.node->shape) {
    if (usesAny(call.builder(), extent, indices)) {
      call.fail("ragged-shape",
                fmt::format("the cells of '{}' have shape {}, which differs from one to the next", call.spelling,
                            cell.node->shape),
                {noteAt(cell.node->where, "the extent {} depends on the index", extent),
                 hint("reduce that axis away inside, or keep its full extent and mask it with `where`")});
    }
  }
  Guards inside;
  bool divides = false;
  for (const graph::Guard *guard : cell.guards) {
    // Where there are no cells, nothing divides. Other guards bound the data in extents, which is wanted outside too.
    const bool isOnDivision = guard->otherwise == Status::DivisionByZero || (divides && isFallible(guard->holds));
    divides = divides || isOnDivision;
    if ((isOnDivision && hasStaticShape(*cell.node)) || usesAny(call.builder(), guard->holds, indices)) {
      inside.push_back(guard);
    } else {
      call.guards.push_back(guard);
    }
  }
  const Node *guarded = call.context.enforce(cell.node, inside);
  return indices.empty() ? guarded : call.view(graph::Each{indices}, guarded, joinShapes(shape, guarded->shape));
}

const Node *applyOmega(OperatorCall &call, const std::vector<std::size_t> &ranks, const Applied &function) {
  std::vector<Shape> frames;
  frames.reserve(ranks.size());
  for (const std::size_t rank : ranks) {
    frames.push_back(frameOf(call, frames.size(), rank));
  }
  const auto longest = std::ranges::max_element(frames, {}, [](const Shape &frame) { return frame.size(); });
  for (std::size_t position = 0; position < frames.size(); ++position) {
    requireAgreement(call, frames, longest - frames.begin(), position);
  }
  return overIndices(call, *longest, [&](const std::vector<Expr> &index) {
    std::vector<Value> cells;
    for (const Value &argument : call.arguments) {
      const Shape own = axesFrom(index, index.size() - frames[cells.size()].size());
      cells.push_back({.node = call.builder().select(own, argument.node, argument.where), .where = argument.where});
    }
    return function(std::move(cells));
  });
}

} // namespace moa::check
