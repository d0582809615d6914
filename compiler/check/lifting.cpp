#include "compiler/check/explain.h"
#include "compiler/check/notation.h"
#include "compiler/check/operators.h"
#include "compiler/support/text.h"
#include "compiler/symbolic/traits.h"

#include <fmt/format.h>

#include <algorithm>

namespace moa::check {
namespace {

bool usesAny(const GraphBuilder &builder, Expr value, const std::vector<Expr> &indices) {
  const std::vector<Expr> used = builder.indicesIn(value);
  return std::ranges::find_first_of(used, indices) != used.end();
}

Shape frameOf(const Site &site, std::size_t position, std::size_t cellRank) {
  const Node *argument = site[position];
  if (argument->rank() < cellRank) {
    site.fail("cell-rank",
              fmt::format("'{}' wants cells of rank {}, but argument {} has {}", site.spelling(), cellRank,
                          position + 1, counted(argument->rank(), "axis", "axes")),
              explainShapes(site.context(), {site.arguments()[position]}, {argument->shape}));
  }
  return axesOf(argument->shape, 0, argument->rank() - cellRank);
}

void requireAgreement(const Site &site, const std::vector<Shape> &frames, std::size_t longest, std::size_t other) {
  const Shape &frame = frames[other];
  const Shape tail = axesFrom(frames[longest], frames[longest].size() - frame.size());
  if (site.knowledge().same(tail, frame)) {
    return;
  }
  std::string advice;
  if (site.knowledge().same(axesOf(frames[longest], 0, frame.size()), frame)) {
    std::vector<std::size_t> ranks;
    for (const Shape &own : frames) {
      const bool leads = own.size() == frames[longest].size() || site.knowledge().same(own, frame);
      ranks.push_back(site[ranks.size()]->rank() - (leads ? frame.size() : 0));
    }
    advice = fmt::format("frames line up on their last axes; to line up the first, write `{}`",
                         applicationText(fmt::format("({}) omega<{}>", site.spelling(), fmt::join(ranks, ",")),
                                         operandTexts(site.arguments())));
  }
  site.fail("frame-mismatch",
            fmt::format("the frames of '{}' disagree: {} and {}", site.spelling(), shapeText(frames[longest]),
                        shapeText(frame)),
            explainMismatch(site.context(), site.arguments()[longest], tail, site.arguments()[other], frame, advice));
}

} // namespace

std::vector<std::string> indexNames(std::size_t count) {
  std::vector<std::string> names;
  names.reserve(count);
  for (std::size_t axis = 0; axis < count; ++axis) {
    names.push_back(axis < 3 ? std::string(1, static_cast<char>('i' + axis)) : fmt::format("i{}", axis));
  }
  return names;
}

const Node *overIndices(Site &site, const std::vector<std::string> &names, const Shape &shape,
                        const std::function<Value(const std::vector<Expr> &)> &body) {
  std::vector<Expr> indices;
  indices.reserve(names.size());
  for (const std::string &name : names) {
    indices.push_back(site.context().knowledge.newIndex(name, shape[indices.size()]));
  }
  const Value cell = body(indices);
  for (const Expr extent : cell.node->shape) {
    if (usesAny(site.builder(), extent, indices)) {
      site.fail(
          "ragged-shape",
          fmt::format("the cells of '{}' have shape {}, which differs from one to the next", site.spelling(),
                      shapeText(cell.node->shape)),
          {{.where = cell.node->where, .message = fmt::format("the extent {} depends on the index", specText(extent))},
           {.message = "reduce that axis away inside, or keep its full extent and mask it with `where`"}});
    }
  }
  Guards inside;
  bool divides = false;
  for (const graph::Guard *guard : cell.guards) {
    // Where there are no cells, nothing divides. Other guards bound the data in extents, which is wanted outside too.
    const bool isOnDivision = guard->otherwise == Status::DivisionByZero || (divides && isFallible(guard->holds));
    divides = divides || isOnDivision;
    if ((isOnDivision && hasStaticShape(*cell.node)) || usesAny(site.builder(), guard->holds, indices)) {
      inside.push_back(guard);
    } else {
      site.inherit({guard});
    }
  }
  const Node *guarded = site.context().enforce(cell.node, inside);
  return indices.empty() ? guarded : site.view(graph::Each{indices}, guarded, joinShapes(shape, guarded->shape));
}

const Node *applyOmega(Site &site, const std::vector<std::size_t> &ranks, const Applied &function) {
  std::vector<Shape> frames;
  frames.reserve(ranks.size());
  for (const std::size_t rank : ranks) {
    frames.push_back(frameOf(site, frames.size(), rank));
  }
  const auto longest = std::ranges::max_element(frames, {}, [](const Shape &frame) { return frame.size(); });
  for (std::size_t position = 0; position < frames.size(); ++position) {
    requireAgreement(site, frames, longest - frames.begin(), position);
  }
  return overIndices(site, indexNames(longest->size()), *longest, [&](const std::vector<Expr> &index) {
    std::vector<Value> cells;
    for (const Value &argument : site.arguments()) {
      const Shape own = axesFrom(index, index.size() - frames[cells.size()].size());
      cells.push_back({.node = site.builder().select(own, argument.node, argument.where), .where = argument.where});
    }
    return function(std::move(cells));
  });
}

} // namespace moa::check
