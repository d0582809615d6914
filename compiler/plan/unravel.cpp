#include "compiler/plan/unravel.h"

#include "compiler/plan/storage.h"
#include "compiler/symbolic/traits.h"

namespace moa {
namespace {

/// The d of each `index mod d` in sizes that finding this element takes.
std::vector<Expr> rowLengthsIn(Expr element, Expr index, const StorageOf &storageOf) {
  std::vector<Expr> lengths;
  if (element.operands().size() < 2 || !element.operands().back().uses(index) ||
      std::ranges::any_of(element.operands(), readsMemory) ||
      std::ranges::none_of(collect(element, Op::Modulo), [&](Expr node) { return node[0] == index; })) {
    return lengths;
  }
  for (const Expr remainder : collect(flatOffset(element.operands(), storageOf(element.name())), Op::Modulo)) {
    if (remainder[0] == index && isInSizes(remainder[1])) {
      lengths.push_back(remainder[1]);
    }
  }
  return lengths;
}

} // namespace

Substitution digitsOf(Expr value, Expr index, Expr size, Expr high, Expr low, const Facts &facts) {
  Substitution parts;
  visit(value, [&](Expr node) {
    const std::optional<Expr> times = takesDigit(node, index) ? facts.exactQuotient(node[1], size) : std::nullopt;
    if (times && facts.proves(lessEqual(indexConstant(0), *times))) {
      parts.emplace(node, node.op() == Op::Modulo ? modulo(high, *times) * size + low : floorDivide(high, *times));
    }
    return node.uses(index);
  });
  return parts;
}

std::optional<Unravelled> unravel(const Range &range, Expr body, const Facts &facts, const StorageOf &storageOf) {
  if (!hasCostlyIndex(body) || !isConstant(range.begin, 0) || !isInSizes(range.end)) {
    return std::nullopt;
  }
  for (const Expr element : collect(body, Op::Load)) {
    for (const Expr length : rowLengthsIn(element, range.index, storageOf)) {
      const std::optional<Expr> rowCount = facts.exactQuotient(range.end, length);
      if (rowCount && facts.proves(lessEqual(indexConstant(0), length))) {
        const Range rows{freshVariable(range.index.name() + "0"), range.begin, *rowCount};
        const Range columns{freshVariable(range.index.name() + "1"), range.begin, length};
        const Expr position = rows.index * length + columns.index;
        Substitution parts = digitsOf(body, range.index, length, rows.index, columns.index, facts);
        parts.emplace(range.index, position);
        return Unravelled{rows, columns, position,
                          factsWithin(facts, std::array{rows, columns}).simplify(substitute(body, parts))};
      }
    }
  }
  return std::nullopt;
}

} // namespace moa
