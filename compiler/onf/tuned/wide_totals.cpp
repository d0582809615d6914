#include "compiler/onf/tuned/wide_totals.h"

#include "compiler/onf/tuned/streams.h"

namespace moa::onf {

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

std::vector<Sweep> sweepsAfterSpan(const std::vector<Stage> &stages, Expr isFirst, Expr isLast, Program &program) {
  std::vector<Sweep> sweeps;
  std::vector<Sweep> afterwards;
  // For each repair, an array that holds the leader as it was after the last span, and for a moment the factor.
  Substitution factors;
  const auto factorOf = [&](const Repair &repair) {
    const Stage &leader = leaderOf(repair, stages);
    const Expr most = elementOf(leader);
    const Expr key = repairFactor(repair, unary(Op::Negate, most), most);
    if (!factors.contains(key)) {
      Stage kept = addBlock(program, leader.array + "_span", leader.ranges, most);
      afterwards.push_back({kept});
      kept.body = select(isFirst, realConstant(most.type(), 0), repairFactor(repair, elementOf(kept), most));
      sweeps.push_back({kept});
      factors.emplace(key, elementOf(kept));
    }
    return cast(Type::F64, factors.at(key));
  };
  for (const Stage &stage : stages) {
    if (!mayDrift(stage.reducer, stage.body.type())) {
      continue;
    }
    Stage total = addBlock(program, stage.array + "_total", stage.ranges, cast(Type::F64, elementOf(stage)));
    const Expr wide = elementOf(total);
    total.body = select(isFirst, total.body, (stage.repair ? wide * factorOf(*stage.repair) : wide) + total.body);
    sweeps.push_back({total});
    const Expr left = select(isLast, cast(Type::F32, wide), realConstant(Type::F32, 0));
    sweeps.push_back({{stage.array, stage.indices, stage.ranges, left}});
  }
  sweeps.insert(sweeps.end(), afterwards.begin(), afterwards.end());
  return sweeps;
}

} // namespace moa::onf
