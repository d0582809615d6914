#include "compiler/check/explain.h"
#include "compiler/check/notation.h"
#include "compiler/check/operators.h"
#include "compiler/check/promotion.h"

#include <fmt/core.h>

namespace moa::check {
namespace {

bool isLogical(Op op) { return op == Op::And || op == Op::Or; }

/// The combiners whose result has the type of their operands. The others become an Each.
std::optional<Op> closedOp(const Combiner &combiner) {
  const std::optional<Op> op = combiner.builtin ? scalarOp(*combiner.builtin) : std::nullopt;
  const bool closed = op && (*op <= Op::Divide || *op == Op::Min || *op == Op::Max || isLogical(*op));
  return closed ? op : std::nullopt;
}

Value elementAt(const Site &site, std::size_t position, const Node *array, const std::vector<Expr> &index) {
  return {.node = site.builder().select(index, array, site.where()), .where = site.arguments()[position].where};
}

void warnOfBothAxes(const Site &site) {
  const std::string a = operandText(site.arguments()[0], "A");
  const std::string b = operandText(site.arguments()[1], "B");
  const ActiveCall &omega = site.context().calls.back();
  const bool framed = (*omega.arguments)[1].node->rank() > 2;
  const auto spelled = [&](std::string_view transpose) {
    return framed ? fmt::format("`def dot(a, B) = a {} {}B` and `{} (dot omega<{},2>) {}`", site.spelling(), transpose,
                                a, site[0]->rank(), b)
                  : fmt::format("`{} {} {}{}`", a, site.spelling(), transpose, b);
  };
  site.context().report->add(
      {.severity = Severity::Warning,
       .code = "ambiguous-contraction",
       .where = omega.function,
       .message = fmt::format("both axes of the right cell {} fit this inner product; it contracts the first",
                              shapeText(site[1]->shape)),
       .notes = {{.message = "to contract the first axis, write " + spelled("")},
                 {.message = "to contract the last axis, write " + spelled("tran ")}}});
}

[[noreturn]] void failToContract(const Site &site) {
  const Expr extent = site[0]->shape.back();
  const Shape &right = site[1]->shape;
  const std::string a = operandText(site.arguments()[0], "A");
  const std::string b = operandText(site.arguments()[1], "B");
  std::string advice;
  if (right.size() == 2 && site.knowledge().same(extent, right[1])) {
    advice = fmt::format("to contract the last axis of both, write `{} {} tran {}`", a, site.spelling(), b);
    advice += site[0]->rank() == 1 ? fmt::format(" or `{} ({} omega<1,1>) {}`", a, site.spelling(), b) : "";
  } else if (right.size() > 2 && site.knowledge().same(extent, right[right.size() - 2])) {
    advice = fmt::format("for a product with each matrix, write `{} ({} omega<{},2>) {}`", a, site.spelling(),
                         site[0]->rank() < right.size() ? 1 : 2, b);
  } else if (site[0]->rank() == 2 && site.knowledge().same(site[0]->shape[0], right[0])) {
    advice = fmt::format("to contract the first axis of both, write `(tran {}) {} {}`", a, site.spelling(), b);
  }
  site.fail("inner-mismatch",
            fmt::format("'{}' joins the last axis of {} with the first of {}, but {} is not {}", site.spelling(),
                        shapeText(site[0]->shape), shapeText(right), specText(extent), specText(right[0])),
            explainMismatch(site.context(), site.arguments()[0], {extent}, site.arguments()[1], {right[0]}, advice));
}

/// The right operand, with the axis to contract first.
const Node *contractedOperand(const Site &site, bool eitherAxis) {
  requireAxes(site, 0, 1);
  requireAxes(site, 1, 1);
  const Node *right = site[1];
  const bool firstFits = site.knowledge().same(site[0]->shape.back(), right->shape.front());
  const bool lastFits = eitherAxis && site.knowledge().same(site[0]->shape.back(), right->shape.back());
  if (!firstFits && !lastFits) {
    failToContract(site);
  }
  if (firstFits && lastFits) {
    warnOfBothAxes(site);
  }
  return firstFits ? right : site.view(graph::Transpose{{1, 0}}, right, {right->shape[1], right->shape[0]});
}

} // namespace

const Node *applyReduce(const Site &site, Op reducer, const Node *operand) {
  const Node *terms = promote(site, operand, operandType(site, reducer, {operand}));
  return site.view(graph::Reduce{reducer}, terms, axesFrom(terms->shape, 1));
}

const Node *applyScan(const Site &site, Op reducer) {
  const Node *terms = promote(site, site[0], operandType(site, reducer, {site[0]}));
  return site.view(graph::Scan{reducer}, terms, terms->shape);
}

const Node *applyInner(Site &site, Op reducer, const Combiner &combiner, bool eitherAxis) {
  const Node *left = site[0];
  const Node *right = contractedOperand(site, eitherAxis);
  const std::size_t rows = left->rank() - 1;
  const Shape shape = joinShapes(axesOf(left->shape, 0, rows), axesFrom(right->shape, 1));
  if (const auto op = closedOp(combiner); op && isLogical(*op) == isLogical(reducer)) {
    const ElementType type = operandType(site, *op, {left, right});
    return site.make({.operation = graph::Inner{.reducer = reducer, .combiner = *op},
                      .operands = promoteAll(site, {left, right}, type),
                      .shape = shape,
                      .type = type.type,
                      .weak = type.weak});
  }
  return overIndices(site, indexNames(shape.size()), shape, [&](const std::vector<Expr> &index) {
    Site sum(site.context(), site.where(), site.spelling(), {});
    const Node *terms = overIndices(sum, {"k"}, {right->shape[0]}, [&](const std::vector<Expr> &k) {
      return combiner.apply({elementAt(site, 0, left, joinShapes(axesOf(index, 0, rows), k)),
                             elementAt(site, 1, right, joinShapes(k, axesFrom(index, rows)))});
    });
    return sum.result(applyReduce(sum, reducer, terms));
  });
}

const Node *applyOuter(Site &site, const Combiner &combiner) {
  const Shape shape = joinShapes(site[0]->shape, site[1]->shape);
  if (const auto op = closedOp(combiner)) {
    const ElementType type = operandType(site, *op, {site[0], site[1]});
    return site.make({.operation = graph::Outer{*op},
                      .operands = promoteAll(site, {site[0], site[1]}, type),
                      .shape = shape,
                      .type = type.type,
                      .weak = type.weak});
  }
  return overIndices(site, indexNames(shape.size()), shape, [&](const std::vector<Expr> &index) {
    return combiner.apply({elementAt(site, 0, site[0], axesOf(index, 0, site[0]->rank())),
                           elementAt(site, 1, site[1], axesFrom(index, site[0]->rank()))});
  });
}

} // namespace moa::check
