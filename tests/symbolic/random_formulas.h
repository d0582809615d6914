#pragma once

#include "compiler/symbolic/evaluate.h"
#include "tests/symbolic/symbols.h"

#include <cstdlib>
#include <random>
#include <string>
#include <vector>

namespace moa {

/// How many seeds a random test tries: `usual`, times MOAC_TEST_EFFORT if that is set.
inline unsigned seedCount(unsigned usual) {
  const char *effort = std::getenv("MOAC_TEST_EFFORT");
  return effort != nullptr ? usual * static_cast<unsigned>(std::stoul(effort)) : usual;
}

/// Seeded index formulas over `leaves`.
class RandomFormulas {
public:
  RandomFormulas(unsigned seed, std::vector<Expr> variables) : leaves(std::move(variables)), engine_(seed) {}

  /// From `low` to `high`, both included. The same on every standard library.
  std::int64_t between(std::int64_t low, std::int64_t high) {
    return low + static_cast<std::int64_t>(engine_() % static_cast<std::uint64_t>(high - low + 1));
  }

  template <typename Item> Item oneOf(const std::vector<Item> &items) { return items[engine_() % items.size()]; }

  Expr index(int depth) {
    if (depth <= 0 || between(0, 5) == 0) {
      return between(0, 3) == 0 ? indexConstant(between(-2, 4)) : oneOf(leaves);
    }
    const Op op = oneOf<Op>({Op::Add, Op::Add, Op::Subtract, Op::Subtract, Op::Multiply, Op::Multiply, Op::FloorDivide,
                             Op::Modulo, Op::Min, Op::Max, Op::Select});
    const Expr left = index(depth - 1);
    const Expr right = index(op == Op::FloorDivide || op == Op::Modulo || op == Op::Multiply ? depth - 2 : depth - 1);
    return op == Op::Select ? select(condition(depth - 1), left, right) : binary(op, left, right);
  }

  Expr condition(int depth) {
    const Op op = oneOf<Op>(
        {Op::Less, Op::Less, Op::LessEqual, Op::LessEqual, Op::Equal, Op::NotEqual, Op::And, Op::Or, Op::Not});
    if (op == Op::Not) {
      return negation(condition(depth - 1));
    }
    const bool isLogical = op == Op::And || op == Op::Or;
    if (isLogical && depth <= 0) {
      return condition(depth);
    }
    const Expr left = isLogical ? condition(depth - 1) : index(depth);
    return binary(op, left, isLogical ? condition(depth - 1) : index(depth - 1));
  }

  std::vector<Expr> leaves;

private:
  std::mt19937 engine_;
};

} // namespace moa
