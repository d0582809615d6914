#include "compiler/program/wide_totals.h"

namespace moa {

Expr withWideTotals(Expr value) {
  return rewrite(value, [](Expr node) {
    return node.op() == Op::Reduce && mayDrift(node.reducer(), node.type())
               ? cast(Type::F32, reduce(Op::Add, node[0], node[1], cast(Type::F64, node[2])))
               : node;
  });
}

Definition withWideTotals(Definition definition) {
  definition.body = withWideTotals(definition.body);
  for (Range &range : definition.ranges) {
    range = {range.index, withWideTotals(range.begin), withWideTotals(range.end)};
  }
  if (definition.scan && mayDrift(definition.scan->reducer, definition.body.type())) {
    definition.body = cast(Type::F64, definition.body);
  }
  return definition;
}

} // namespace moa
