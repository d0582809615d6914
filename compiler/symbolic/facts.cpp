#include "compiler/symbolic/facts.h"

#include "compiler/support/mapped.h"
#include "compiler/symbolic/knowledge.h"
#include "compiler/symbolic/rules.h"
#include "compiler/symbolic/traits.h"

namespace moa {
namespace {

/// `b != 0` for each conjunct `a mod b == c` in sizes.
Expr divisorsAreNotZero(Expr condition) {
  Expr result = boolConstant(true);
  visit(condition, [&](Expr node) {
    if (node.op() == Op::Modulo && node.type() == Type::Index && isInSizes(node)) {
      result = both(result, binary(Op::NotEqual, node[1], indexConstant(0)));
    }
    return node.op() == Op::And || node.op() == Op::Equal;
  });
  return result;
}

} // namespace

Facts::Facts() : known_(std::make_shared<const Knowledge>()) {}

Facts Facts::assuming(Expr condition) const {
  const bool saysNothing = isConstant(condition, 1) || condition.lanes() != 1;
  return saysNothing ? *this : Facts(known_->assuming(both(divisorsAreNotZero(condition), condition)));
}

Facts Facts::within(Expr variable, Expr begin, Expr end) const { return Facts(known_->within(variable, begin, end)); }

Facts Facts::forgetting(Expr variable) const {
  return known_->mentions(variable) ? Facts(known_->forgetting(variable)) : *this;
}

bool Facts::proves(Expr condition) const {
  if (known_->proves(condition)) {
    return true;
  }
  // The rules know identities of div and mod that bounds do not show.
  const std::vector<Expr> operands = mapped(condition.operands(), [this](Expr operand) { return simplify(operand); });
  return condition.op() != Op::Reduce && known_->proves(withOperands(condition, operands));
}

Expr Facts::simplify(Expr value) const { return simplifyWith(known_, value, false); }
Expr Facts::simplifyKeepingFaults(Expr value) const { return simplifyWith(known_, value, true); }

std::optional<Expr> Facts::exactQuotient(Expr dividend, Expr divisor) const {
  if (const auto quotient = exactQuotientOf(dividend, divisor, *known_)) {
    return quotient;
  }
  const Expr zero = indexConstant(0);
  if (proves(less(zero, divisor)) && proves(equal(modulo(dividend, divisor), zero))) {
    return simplify(floorDivide(dividend, divisor));
  }
  return std::nullopt;
}

std::optional<Expr> Facts::upperBoundInSizes(Expr index) const {
  const std::optional<Expr> bound = known_->upperBoundInSizes(index);
  return bound && *bound != index ? std::optional(simplify(*bound)) : bound;
}

} // namespace moa
