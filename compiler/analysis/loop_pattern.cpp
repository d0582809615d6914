#include "compiler/analysis/loop_pattern.h"

#include "compiler/support/overloaded.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/terms.h"
#include "compiler/symbolic/traits.h"

#include <algorithm>
#include <unordered_set>

namespace moa::analysis {
namespace {

class PatternFinder {
public:
  explicit PatternFinder(const Repeat &loop) : index_(loop.index), moving_{loop.index} {
    pattern_.strides.emplace();
    addParameters(loop.trips);
    forEachNode(loop.body, [this](const AccessNode &node) {
      std::visit(Overloaded{[this](const Access &access) { addAccess(access); },
                            [this](const Repeat &inner) {
                              moving_.insert(inner.index);
                              addControl(inner.trips);
                            },
                            [this](const Branch &branch) { addControl(branch.condition); }},
                 node);
    });
  }

  LoopPattern result() && { return std::move(pattern_); }

private:
  [[nodiscard]] bool moves(Expr value) const {
    return std::ranges::any_of(value.freeVariables(), [this](Expr variable) { return moving_.contains(variable); });
  }

  [[nodiscard]] Expr fixedPart(Expr index) const {
    Polynomial fixed = polynomialOf(index);
    const auto moving = std::ranges::remove_if(fixed.terms, [this](const Term &term) { return moves(term.monomial); });
    fixed.terms.truncate(fixed.terms.size() - moving.size());
    return fixed.isLost ? index : expressionOf(fixed);
  }

  void addParameters(Expr value) {
    if (value.freeVariables().empty() || !seen_.insert(value).second) {
      return;
    }
    if (!moves(value)) {
      pattern_.parameters.push_back(value);
    } else if (isComparison(value.op()) && value[0].type() == Type::Index) {
      addParameters(value[1] - value[0]);
    } else if (value.op() == Op::Reduce) {
      std::ranges::for_each(value.freeVariables(), [this](Expr variable) { addParameters(variable); });
    } else if (value.type() == Type::Index && !isAtom(value)) {
      const Expr fixed = fixedPart(value);
      addParameters(fixed);
      std::ranges::for_each(atomsOf(polynomialOf(value - fixed)), [this](Expr atom) { addParameters(atom); });
    } else {
      std::ranges::for_each(value.operands(), [this](Expr operand) { addParameters(operand); });
    }
  }

  void addControl(Expr value) {
    addParameters(value);
    if (value.uses(index_)) {
      pattern_.strides.reset();
    }
  }

  void addAccess(const Access &access) {
    addControl(access.count);
    const Expr anchor = pattern_.anchors.try_emplace(access.array, fixedPart(access.offset)).first->second;
    addParameters(access.offset - anchor);
    const std::optional<Linear> linear = linearIn(access.offset, index_);
    if (pattern_.strides &&
        (!linear || moves(linear->slope) ||
         pattern_.strides->try_emplace(access.array, linear->slope).first->second != linear->slope)) {
      pattern_.strides.reset();
    }
  }

  Expr index_;
  /// The index of this loop and of those inside it.
  std::unordered_set<Expr> moving_;
  std::unordered_set<Expr> seen_;
  LoopPattern pattern_;
};

} // namespace

LoopPattern patternOf(const Repeat &loop) { return PatternFinder(loop).result(); }

} // namespace moa::analysis
