#include "compiler/check/operators/operators.h"

namespace moa::check {
namespace {

bool isLogical(Op op) { return op == Op::And || op == Op::Or; }

/// The combiners whose result has the type of their operands. The others become an Each.
std::optional<Op> closedOp(const Combiner &combiner) {
  const std::optional<Op> op = combiner.op;
  const bool closed = op && (*op <= Op::Divide || *op == Op::Min || *op == Op::Max || isLogical(*op));
  return closed ? op : std::nullopt;
}

Value elementAt(const OperatorCall &call, std::size_t position, const Node *array, const std::vector<Expr> &index) {
  return {.node = call.builder().select(index, array, call.where), .where = call.arguments[position].where};
}

void warnOfBothAxes(const OperatorCall &call) {
  const std::string a = call.quote(0, "A");
  const std::string b = call.quote(1, "B");
  const ActiveCall &omega = call.context.calls.back();
  const bool framed = (*omega.arguments)[1].node->rank() > 2;
  const auto spelled = [&](std::string_view transpose) {
    return framed ? fmt::format("`def dot(a, B) = a {} {}B` and `{} (dot omega<{},2>) {}`", call.spelling, transpose, a,
                                call[0]->rank(), b)
                  : fmt::format("`{} {} {}{}`", a, call.spelling, transpose, b);
  };
  call.context.report.add(warningAt(
      "ambiguous-contraction", omega.function,
      fmt::format("both axes of the right cell {} fit this inner product; it contracts the first", call[1]->shape),
      {hint("to contract the first axis, write {}", spelled("")),
       hint("to contract the last axis, write {}", spelled("tran "))}));
}

[[noreturn]] void failToContract(const OperatorCall &call) {
  const Expr extent = call[0]->shape.back();
  const Shape &right = call[1]->shape;
  const std::string a = call.quote(0, "A");
  const std::string b = call.quote(1, "B");
  std::string advice;
  if (right.size() == 2 && call.same(extent, right[1])) {
    advice = fmt::format("to contract the last axis of both, write `{} {} tran {}`", a, call.spelling, b);
    advice += call[0]->rank() == 1 ? fmt::format(" or `{} ({} omega<1,1>) {}`", a, call.spelling, b) : "";
  } else if (right.size() > 2 && call.same(extent, right[right.size() - 2])) {
    advice = fmt::format("for a product with each matrix, write `{} ({} omega<{},2>) {}`", a, call.spelling,
                         call[0]->rank() < right.size() ? 1 : 2, b);
  } else if (call[0]->rank() == 2 && call.same(call[0]->shape[0], right[0])) {
    advice = fmt::format("to contract the first axis of both, write `(tran {}) {} {}`", a, call.spelling, b);
  }
  call.fail("inner-mismatch",
            fmt::format("'{}' joins the last axis of {} with the first of {}, but {} is not {}", call.spelling,
                        call[0]->shape, right, extent, right[0]),
            call.explainMismatch(0, {extent}, 1, {right[0]}, advice));
}

/// The right operand, with the axis to contract first.
const Node *contractedOperand(const OperatorCall &call, bool eitherAxis) {
  call.requireAxes(0, 1);
  call.requireAxes(1, 1);
  const Node *right = call[1];
  const bool firstFits = call.same(call[0]->shape.back(), right->shape.front());
  const bool lastFits = eitherAxis && call.same(call[0]->shape.back(), right->shape.back());
  if (!firstFits && !lastFits) {
    failToContract(call);
  }
  if (firstFits && lastFits) {
    warnOfBothAxes(call);
  }
  return firstFits ? right : call.view(graph::Transpose{{1, 0}}, right, {right->shape[1], right->shape[0]});
}

} // namespace

const Node *applyReduce(const OperatorCall &call, Op reducer, const Node *operand, bool isScan) {
  const Node *terms = promote(call, operand, operandType(call, reducer, {operand}));
  return isScan ? call.view(graph::Scan{reducer}, terms, terms->shape)
                : call.view(graph::Reduce{reducer}, terms, axesFrom(terms->shape, 1));
}

const Node *applyInner(OperatorCall &call, Op reducer, const Combiner &combiner, bool eitherAxis) {
  const Node *left = call[0];
  const Node *right = contractedOperand(call, eitherAxis);
  const std::size_t rows = left->rank() - 1;
  const Shape shape = joinShapes(axesOf(left->shape, 0, rows), axesFrom(right->shape, 1));
  if (const auto op = closedOp(combiner); op && isLogical(*op) == isLogical(reducer)) {
    const ElementType type = operandType(call, *op, {left, right});
    return call.make(graph::Inner{reducer, *op}, promoteAll(call, {left, right}, type), shape, type);
  }
  return overIndices(call, shape, [&](const std::vector<Expr> &index) {
    OperatorCall sum{call.context, call.where, call.spelling};
    const auto term = [&](const std::vector<Expr> &k) {
      return combiner.apply({elementAt(call, 0, left, joinShapes(axesOf(index, 0, rows), k)),
                             elementAt(call, 1, right, joinShapes(k, axesFrom(index, rows)))});
    };
    return sum.result(applyReduce(sum, reducer, overIndices(sum, {right->shape[0]}, term, {"k"})));
  });
}

const Node *applyOuter(OperatorCall &call, const Combiner &combiner) {
  const Shape shape = joinShapes(call[0]->shape, call[1]->shape);
  if (const auto op = closedOp(combiner)) {
    const ElementType type = operandType(call, *op, {call[0], call[1]});
    return call.make(graph::Outer{*op}, promoteAll(call, {call[0], call[1]}, type), shape, type);
  }
  return overIndices(call, shape, [&](const std::vector<Expr> &index) {
    return combiner.apply({elementAt(call, 0, call[0], axesOf(index, 0, call[0]->rank())),
                           elementAt(call, 1, call[1], axesFrom(index, call[0]->rank()))});
  });
}

} // namespace moa::check
