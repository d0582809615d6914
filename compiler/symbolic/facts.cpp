#include "compiler/symbolic/facts.h"

#include "compiler/support/mapped.h"
#include "compiler/symbolic/fallible.h"
#include "compiler/symbolic/knowledge.h"
#include "compiler/symbolic/rebuild.h"

namespace moa {
namespace {

// A node is simplified once in each scope that reaches it. These limits keep that linear in the size of a DAG.
constexpr int maxScopeDepth = 24;
constexpr int maxNodesInScopes = 4000;
constexpr int maxRewriteDepth = 12;

struct Scope {
  /// What holds wherever a node is evaluated.
  KnowledgePointer ranges;
  /// What holds wherever its value is used: also the conditions of the selections around it.
  KnowledgePointer selected;
  int depth = 0;
};

class ScopedSimplifier {
public:
  explicit ScopedSimplifier(bool keepsFaults) : keepsFaults_(keepsFaults) {}

  Expr simplify(Expr root, const Scope &scope) {
    Substitution local;
    return simplify(root, scope, scope.ranges == scope.selected ? scope.selected->simplified(keepsFaults_) : local);
  }

private:
  Expr simplify(Expr root, const Scope &scope, Substitution &done) {
    return rebuild(
        root, done, [&](Expr node) { return shortcut(node, scope, done); },
        [&](Expr node, std::span<const Expr> operands) {
          const Expr rebuilt = withOperands(node, operands);
          return losesFault(strictOperands(node, operands), rebuilt, scope) ? node : applyRules(rebuilt, scope, done);
        });
  }

  [[nodiscard]] bool losesFault(std::span<const Expr> operands, Expr result, const Scope &scope) const {
    return keepsFaults_ && dropsFault(operands, result, [&](Expr part) {
             const Knowledge &known = *scope.selected;
             return known.hasEvaluated(part) ||
                    (mayDivideByZero(part) &&
                     known.proves(binary(Op::NotEqual, part[1], integerConstant(part.type(), 0))));
           });
  }

  [[nodiscard]] bool mayOpenScope(const Scope &scope) const {
    return scope.depth < maxScopeDepth && nodesInScopes_ < maxNodesInScopes && nesting_ < maxScopeDepth * 4;
  }

  Expr shortcut(Expr node, const Scope &scope, Substitution &done) {
    if (!hasChoice(node) || isConstant(node)) {
      return node;
    }
    nodesInScopes_ += scope.depth > 0 ? 1 : 0;
    if (scope.ranges != scope.selected && (node.op() == Op::Load || !mayOpenScope(scope))) {
      return simplify(node, unconditional(scope));
    }
    if (node.op() != Op::Select && node.op() != Op::Reduce) {
      return {};
    }
    if (!mayOpenScope(scope)) {
      return node.op() == Op::Reduce && scope.selected->mentions(node[0]) ? node : Expr();
    }
    ++nesting_;
    const Expr result =
        node.op() == Op::Select ? simplifySelection(node, scope, done) : simplifyReduction(node, scope, done);
    --nesting_;
    return result;
  }

  static Scope unconditional(const Scope &scope) {
    return {.ranges = scope.ranges, .selected = scope.ranges, .depth = scope.depth};
  }

  /// For what keeps a Load in range.
  Expr simplifyGuard(Expr guard, const Scope &scope) { return simplify(guard, unconditional(scope)); }

  Expr simplifySelection(Expr node, const Scope &scope, Substitution &done) {
    const Expr condition = isExtentGuard(node) ? simplifyGuard(node[0], scope) : simplify(node[0], scope, done);
    if (isConstant(condition)) {
      return simplify(node[condition.integer() != 0 ? 1 : 2], scope, done);
    }
    const auto branchOf = [&](Expr branch, Expr holds) {
      if (!hasChoice(branch) || holds.lanes() != 1) {
        return simplify(branch, scope, done);
      }
      const KnowledgePointer selected = scope.selected->assuming(holds);
      return simplify(branch, {.ranges = scope.ranges, .selected = selected, .depth = scope.depth + 1});
    };
    const Expr ifTrue = branchOf(node[1], condition);
    const Expr result = select(condition, ifTrue, branchOf(node[2], negation(condition)));
    return losesFault({&condition, 1}, result, scope) ? node : result;
  }

  Expr simplifyReduction(Expr node, const Scope &scope, Substitution &done) {
    const Expr extent = simplifyGuard(node[1], scope);
    const Expr index = node[0];
    const auto enter = [&](const KnowledgePointer &outer) {
      const KnowledgePointer fresh = outer->mentions(index) ? outer->forgetting(index) : outer;
      return extent.uses(index) ? fresh : fresh->within(index, indexConstant(0), extent);
    };
    Expr term = node[2];
    if (hasChoice(term)) {
      const KnowledgePointer ranges = enter(scope.ranges);
      const KnowledgePointer selected = scope.selected == scope.ranges ? ranges : enter(scope.selected);
      term = simplify(term, {.ranges = ranges, .selected = selected, .depth = scope.depth + 1});
    }
    return applyRules(reduce(node.reducer(), index, extent, term), scope, done);
  }

  Expr applyRules(Expr node, const Scope &scope, Substitution &done) {
    if (node.lanes() != 1 || rewriteDepth_ >= maxRewriteDepth) {
      return node;
    }
    for (const SimplifierRule &rule : simplifierRules()) {
      if (const Expr result = rule.matches(node) ? rule.apply(node, *scope.selected) : Expr();
          result && result != node &&
          !losesFault(node.op() == Op::Reduce ? strictOperands(node) : std::span(&node, 1), result, scope)) {
        ++rewriteDepth_;
        const Expr simplest = simplify(result, scope, done);
        --rewriteDepth_;
        return simplest;
      }
    }
    return node;
  }

  bool keepsFaults_;
  int nodesInScopes_ = 0;
  int nesting_ = 0;
  int rewriteDepth_ = 0;
};

/// Applies the rules from the leaves up, with the facts that hold at each place.
Expr simplifyWith(const KnowledgePointer &known, Expr value, bool keepsFaults) {
  return hasChoice(value) ? ScopedSimplifier(keepsFaults).simplify(value, {.ranges = known, .selected = known}) : value;
}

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
