#pragma once

#include "compiler/symbolic/facts.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/walk.h"

namespace moa {

/// Takes a search over a range that is not empty apart.
class RangeSearch {
public:
  RangeSearch(Expr index, Expr extent, const Facts &inside) : index_(index), extent_(extent), inside_(inside) {}

  Expr exists(Expr condition) {
    if (!condition.uses(index_)) {
      return condition;
    }
    return remembered(done_, condition, [&] {
      Expr settled = boolConstant(false);
      Expr searched = boolConstant(false);
      for (const Expr part : partsJoinedBy(Op::Or, condition)) {
        if (const Expr direct = withoutOwnLoop(part)) {
          settled = either(settled, direct);
        } else {
          searched = either(searched, part);
        }
      }
      return either(settled, loopOver(searched));
    });
  }

private:
  Expr withoutOwnLoop(Expr part) {
    if (!part.uses(index_)) {
      return part;
    }
    if (part.op() == Op::Select && !part[0].uses(index_)) {
      return select(part[0], exists(part[1]), exists(part[2]));
    }
    if (part.op() == Op::And && part[0].uses(index_) != part[1].uses(index_)) {
      return both(exists(part[0]), exists(part[1]));
    }
    // A linear inequality holds somewhere only if it holds at an end.
    const bool isInequality = (part.op() == Op::Less || part.op() == Op::LessEqual) && part[0].type() == Type::Index;
    if (isInequality && linearIn(part[0], index_) && linearIn(part[1], index_)) {
      return either(substitute(part, {{index_, indexConstant(0)}}), substitute(part, {{index_, extent_ - 1}}));
    }
    return {};
  }

  /// What sees the index only through `index div d` is asked once for each quotient.
  [[nodiscard]] Expr loopOver(Expr condition) const {
    if (isConstant(condition)) {
      return condition;
    }
    for (const Expr quotient : collect(condition, Op::FloorDivide)) {
      if (quotient[0] == index_ && !quotient[1].uses(index_) && isFreeIn(quotient[1], condition) &&
          inside_.proves(less(indexConstant(0), quotient[1]))) {
        const Expr group = freshVariable(index_.name());
        if (const Expr coarse = substitute(condition, {{quotient, group}}); !coarse.uses(index_)) {
          return reduce(Op::Or, group, ceilDivide(extent_, quotient[1]), coarse);
        }
      }
    }
    return reduce(Op::Or, index_, extent_, condition);
  }

  static bool isFreeIn(Expr part, Expr whole) {
    return std::ranges::includes(whole.freeVariables(), part.freeVariables(), ExprOrder{});
  }

  Expr index_;
  Expr extent_;
  const Facts &inside_;
  Substitution done_;
};

/// `value` if `0 < extent`, and otherwise 0 or false without a look at `value`.
inline Expr unlessEmpty(Expr extent, Expr value, const Facts &facts) {
  const Expr hasElements = less(indexConstant(0), extent);
  return facts.proves(hasElements) ? value : select(hasElements, value, integerConstant(value.type(), 0));
}

/// Whether `condition` holds for some `0 <= index < extent`, with as little of it in a loop as can be.
/// `facts` hold outside the loop.
inline Expr existsBelow(Expr index, Expr extent, Expr condition, const Facts &facts) {
  if (isConstant(condition, 0)) {
    return condition;
  }
  const Facts inside = facts.forgetting(index).within(index, indexConstant(0), extent);
  const Expr found = RangeSearch(index, extent, inside).exists(inside.simplify(condition));
  const bool isPlainLoop = found.op() == Op::Reduce && found[0] == index && found[1] == extent;
  return isPlainLoop || isConstant(found, 0) ? found : unlessEmpty(extent, found, facts);
}

} // namespace moa
