#pragma once

#include "compiler/program/program.h"

// A long f32 sum that is kept in f32 drifts, since each term is rounded to the size of the total. So only short runs of
// terms are added in f32, and their results in f64.

namespace moa {

/// The terms that each sum of a tile takes before it is added to the larger one.
inline constexpr std::int64_t stepsInAGroup = 16;

inline bool mayDrift(Op reducer, Type type) { return reducer == Op::Add && type == Type::F32; }

/// With each f32 sum taken in f64, and then rounded. For loops that have no blocks.
inline Expr withWideTotals(Expr value) {
  return rewrite(value, [](Expr node) {
    return node.op() == Op::Reduce && mayDrift(node.reducer(), node.type())
               ? cast(Type::F32, reduce(Op::Add, node[0], node[1], cast(Type::F64, node[2])))
               : node;
  });
}

inline Definition withWideTotals(Definition definition) {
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
