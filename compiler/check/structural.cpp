#include "compiler/check/explain.h"
#include "compiler/check/notation.h"
#include "compiler/check/operators.h"
#include "compiler/check/promotion.h"
#include "compiler/support/text.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

namespace moa::check {
namespace {

bool isWrittenNegated(const Node *counts, std::size_t axis) {
  const Node *count = counts->as<graph::Stack>() != nullptr ? counts->operands[axis] : counts;
  count = count->as<graph::Cast>() != nullptr ? count->operands[0] : count;
  const auto *map = count->as<graph::Map>();
  return map != nullptr && map->op == Op::Negate;
}

void warnOfUnknownSign(const Site &site, Expr count) {
  const std::string amount = specText(indexConstant(0) - count);
  site.context().report->add(site.context().inContext(
      {.severity = Severity::Warning,
       .code = "count-sign",
       .where = site.arguments()[0].where,
       .message = fmt::format("the sign of {} is not known, so '{}' counts from the start, and fails if {} > 0",
                              specText(count), site.spelling(), amount),
       .notes = {{.message = fmt::format("to count from the end, add `requires {} >= 0`", amount)}}}));
}

/// The leading axes of a take or drop.
std::vector<graph::Cut> cutsOf(Site &site) {
  const std::vector<Expr> counts = site.integers(0, "count");
  requireAxes(site, 1, counts.size());
  const Expr zero = indexConstant(0);
  std::vector<graph::Cut> cuts;
  for (const Expr count : counts) {
    // A count that can only be 0 keeps its sign, so that the extent is the one that the spec wrote.
    const bool fromEnd =
        site.knowledge().proves(lessEqual(count, zero)) && !site.knowledge().proves(lessEqual(zero, count));
    if (!fromEnd && isStatic(count) && isWrittenNegated(site[0], cuts.size()) &&
        !site.knowledge().proves(lessEqual(zero, count))) {
      warnOfUnknownSign(site, count);
    }
    const Expr amount = fromEnd ? zero - count : count;
    const Expr extent = site[1]->shape[cuts.size()];
    if (!site.require(both(lessEqual(zero, amount), lessEqual(amount, extent)))) {
      site.fail("count-out-of-range",
                fmt::format("cannot {} {} from axis {}, whose extent is {}", site.spelling(), specText(count),
                            cuts.size(), specText(extent)),
                explainShapes(site.context(), {site.arguments()[1]}, {{extent}}));
    }
    cuts.push_back({.count = amount, .fromEnd = fromEnd});
  }
  return cuts;
}

std::vector<std::size_t> permutationOf(Site &site) {
  const std::vector<Expr> axes = site.integers(0, "permutation");
  const std::int64_t rank = std::ssize(site[1]->shape);
  std::vector<std::size_t> permutation;
  for (const Expr axis : axes) {
    if (isConstant(axis) && -rank <= axis.integer() && axis.integer() < rank) {
      permutation.push_back((axis.integer() + rank) % rank);
    }
  }
  std::vector<std::size_t> identity(rank);
  std::iota(identity.begin(), identity.end(), 0);
  if (std::ssize(axes) != rank || !std::ranges::is_permutation(permutation, identity)) {
    site.failAt(0, "bad-permutation",
                fmt::format("{} is not a permutation of {}", shapeText(axes), counted(rank, "axis", "axes")),
                explainShapes(site.context(), {site.arguments()[1]}));
  }
  return permutation;
}

/// Whether the counts are polynomials in sizes alone, which are equal only if they are the same.
bool isPlainPolynomial(Expr count) { return isInSizes(count) && !hasChoice(count); }

} // namespace

void requireAxes(const Site &site, std::size_t position, std::size_t count) {
  const Node *array = site[position];
  if (array->rank() < count) {
    site.fail("too-few-axes",
              fmt::format("'{}' needs at least {} here, but is given {}", site.spelling(),
                          counted(count, "axis", "axes"),
                          array->rank() == 0 ? "a scalar" : "shape " + shapeText(array->shape)),
              explainShapes(site.context(), {site.arguments()[position]}, {array->shape}));
  }
}

const Node *applyVector(Site &site) {
  std::vector<const Node *> rows;
  for (const Value &row : site.arguments()) {
    const Value &first = site.arguments().front();
    if (!site.knowledge().same(first.node->shape, row.node->shape)) {
      site.fail(
          "shape-mismatch",
          fmt::format("the elements of a vector have different shapes: {} and {}", shapeText(first.node->shape),
                      shapeText(row.node->shape)),
          explainMismatch(site.context(), first, first.node->shape, row, row.node->shape, "join vectors with `#`"));
    }
    rows.push_back(row.node);
  }
  // Through `make`, for its limits.
  return site.make(*site.builder().stack(promoteAll(site, rows, commonType(rows)), site.where()));
}

const Node *applyTake(Site &site) {
  const std::vector<graph::Cut> cuts = cutsOf(site);
  Shape shape = site[1]->shape;
  std::ranges::transform(cuts, shape.begin(), &graph::Cut::count);
  return cuts.empty() ? site[1] : site.view(graph::Take{cuts}, site[1], shape);
}

const Node *applyDrop(Site &site) {
  const std::vector<graph::Cut> cuts = cutsOf(site);
  Shape shape = site[1]->shape;
  for (std::size_t axis = 0; axis < cuts.size(); ++axis) {
    shape[axis] = shape[axis] - cuts[axis].count;
  }
  return cuts.empty() ? site[1] : site.view(graph::Drop{cuts}, site[1], shape);
}

const Node *applyReverse(Site &site) {
  requireAxes(site, 0, 1);
  return site.view(graph::Reverse{}, site[0], site[0]->shape);
}

const Node *applyRotate(Site &site) {
  const std::vector<Expr> amounts = site.integers(0, "amount");
  requireAxes(site, 1, amounts.size());
  return amounts.empty() ? site[1] : site.view(graph::Rotate{amounts}, site[1], site[1]->shape);
}

const Node *applyTranspose(Site &site) {
  const Node *array = site.arguments().back().node;
  std::vector<std::size_t> permutation(array->rank());
  std::iota(permutation.rbegin(), permutation.rend(), 0);
  if (site.arguments().size() == 2) {
    permutation = permutationOf(site);
  }
  Shape shape(array->rank());
  std::ranges::transform(permutation, shape.begin(), [&](std::size_t axis) { return array->shape[axis]; });
  return std::ranges::is_sorted(permutation) ? array : site.view(graph::Transpose{permutation}, array, shape);
}

const Node *applyCatenate(Site &site) {
  const std::size_t rank = std::max({site[0]->rank(), site[1]->rank(), std::size_t{1}});
  const auto rowOf = [&](const Node *side) { return axesFrom(side->shape, side->rank() == rank ? 1 : 0); };
  if (!site.knowledge().same(rowOf(site[0]), rowOf(site[1]))) {
    const Shape &left = site[0]->shape;
    const Shape &right = site[1]->shape;
    const bool sideBySide = rank == 2 && !left.empty() && !right.empty() && site.knowledge().same(left[0], right[0]);
    const bool perFrame = rank > 2 && left.size() == rank && right.size() + 1 == rank &&
                          site.knowledge().same(axesOf(left, 0, rank - 2), axesOf(right, 0, rank - 2));
    std::string advice;
    if (sideBySide || perFrame) {
      advice = fmt::format("to join a later axis, write `{} ({} omega<{},{}>) {}`",
                           operandText(site.arguments()[0], "A"), site.spelling(), perFrame ? 2 : left.size() - 1,
                           perFrame ? 1 : right.size() - 1, operandText(site.arguments()[1], "B"));
    }
    site.fail("shape-mismatch",
              fmt::format("'{}' cannot join shapes {} and {}, as their rows differ", site.spelling(), shapeText(left),
                          shapeText(right)),
              explainMismatch(site.context(), site.arguments()[0], rowOf(site[0]), site.arguments()[1], rowOf(site[1]),
                              advice));
  }
  const ElementType type = commonType({site[0], site[1]});
  std::vector<const Node *> sides = promoteAll(site, {site[0], site[1]}, type);
  for (const Node *&side : sides) {
    side = side->rank() == rank ? side : site.builder().stack({side}, site.where());
  }
  Shape shape = sides[0]->shape;
  shape[0] = shape[0] + sides[1]->shape[0];
  return site.make(
      {.operation = graph::Catenate{}, .operands = sides, .shape = shape, .type = type.type, .weak = type.weak});
}

const Node *applyReshape(Site &site) {
  const Shape shape = site.extents(0, "shape");
  const Node *array = site[1];
  const Expr wanted = site.knowledge().simplify(productOf(shape));
  const Expr given = site.knowledge().simplify(productOf(array->shape));
  if (array->rank() > 0 && !site.knowledge().same(wanted, given) &&
      (isPlainPolynomial(wanted - given) || !site.require(equal(wanted, given)))) {
    refuseIfOutgrown(site.context(), wanted, site.arguments()[0].where);
    refuseIfOutgrown(site.context(), given, site.arguments()[1].where);
    std::vector<Note> notes = explainShapes(site.context(), {site.arguments()[1]}, {array->shape});
    if (!isConstant(wanted - given)) {
      notes.push_back({.message = fmt::format("if they are meant to be equal, say so with `requires {} == {}`",
                                              specText(given), specText(wanted))});
    }
    site.fail("count-mismatch",
              fmt::format("cannot reshape {} to {}: the element counts are {} and {}", shapeText(array->shape),
                          shapeText(shape), specText(given), specText(wanted)),
              std::move(notes));
  }
  return shape == array->shape ? array : site.view(graph::Reshape{}, array, shape);
}

} // namespace moa::check
