#include "compiler/program/padding.h"

#include "compiler/symbolic/traits.h"

namespace moa {
namespace {

/// The temporaries that have storage for elements which are never computed.
std::set<std::string> raggedArrays(const Program &program) {
  std::set<std::string> ragged;
  for (const Step &step : program.steps) {
    const std::vector<Range> &ranges = step.asWritten ? step.asWritten->ranges : step.stages.front().ranges;
    if (!std::ranges::all_of(ranges, isInSizes, &Range::end)) {
      ragged.insert(arraysWrittenBy(step).front());
    }
  }
  return ragged;
}

/// `loadsStayInRange`, for a value that may hold reductions.
bool isReadable(Expr value, const Facts &facts, const Program &program) {
  Substitution reductions;
  bool readable = true;
  visit(value, [&](Expr node) {
    if (node.op() == Op::Reduce) {
      reductions.emplace(node, freshVariable("total", node.type()));
      readable = readable && isReadable(node[1], facts, program) &&
                 isReadable(node[2], facts.within(node[0], indexConstant(0), node[1]), program);
    }
    return node.op() != Op::Reduce;
  });
  return readable && loadsStayInRange(substitute(value, reductions), facts, program);
}

} // namespace

bool isTriangular(Expr extent, const std::vector<Range> &scope) {
  return usesAnyIndex(extent, scope) && !readsMemory(extent) &&
         !hasNode(extent, [](Expr node) { return isOneOf(node.op(), {Op::Select, Op::Modulo, Op::Reduce}); });
}

std::optional<Padding> pad(const Range &range, Expr body, const std::vector<Range> &scope, const Program &program) {
  if (!isConstant(range.begin, 0) || !isTriangular(range.end, scope) || readsAnyOf(body, raggedArrays(program))) {
    return std::nullopt;
  }
  const Facts facts = factsWithin(program.facts, scope);
  const std::optional<Expr> longest = facts.upperBoundInSizes(range.end);
  if (!longest) {
    return std::nullopt;
  }
  const Range padded{range.index, range.begin, program.facts.simplify(maximum(*longest, range.begin))};
  const auto movesWithRow = [&](Expr position) {
    const auto isRow = [&](Expr index) { return index.serial() != 0 && position.uses(index); };
    return position.uses(range.index) && std::ranges::any_of(range.end.freeVariables(), isRow);
  };
  const auto isSkewed = [&](Expr node) {
    return node.op() == Op::Load && std::ranges::any_of(node.operands(), movesWithRow);
  };
  for (const Expr offset : {range.begin, *longest - range.end}) {
    const Expr shifted = substitute(body, {{range.index, range.index - offset}});
    if (!hasNode(shifted, isSkewed) &&
        isReadable(shifted, facts.within(range.index, range.begin, padded.end), program)) {
      const Expr isInside = offset == range.begin ? less(range.index, range.end) : lessEqual(offset, range.index);
      return Padding{padded, offset, shifted, isInside};
    }
  }
  return std::nullopt;
}

} // namespace moa
