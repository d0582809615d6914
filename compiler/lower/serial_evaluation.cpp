// Which of a formula's reductions and branches are computed at a place, and which further in.

#include "compiler/lower/serial.h"

namespace moa::onf {

/// Computes formulas at one place, each shared node once.
class SerialLoops::Evaluation {
public:
  Evaluation(SerialLoops &lowering, const SerialPlace &place) : lowering_(lowering), place_(place) {}

  std::vector<Expr> run(std::vector<Expr> roots) {
    const std::vector<Expr> nodes = nodesBottomUp(roots, [](Expr) { return true; });
    for (const Expr node : nodes) {
      if (node.op() == Op::Reduce || std::ranges::any_of(node.operands(), [&](Expr next) { return reduces(next); })) {
        reducing_.insert(node);
      }
    }
    if (reducing_.size() == 0) {
      return roots;
    }
    for (const Expr node : neededHere(roots, nodes)) {
      results_.emplace(node, compute(node));
    }
    return mapped(roots, [&](Expr root) { return results_.at(root); });
  }

private:
  bool reduces(Expr node) const { return reducing_.contains(node); }

  bool isBranch(Expr node) const {
    // Past this depth both sides of a selection are computed, which the plan allows.
    constexpr int maxBranchDepth = 24;
    return node.op() == Op::Select && (reduces(node[1]) || reduces(node[2])) &&
           (place_.branches < maxBranchDepth || isExtentGuard(node));
  }

  /// Where a node is used.
  struct Reach {
    /// 0 for this place, and otherwise one side of one branch.
    int side = 0;
    /// Whether every use is under an extent guard, without which a read may not be safe.
    bool isGuarded = false;
  };

  /// Leaves out the terms of reductions, whatever only one side of one branch needs, and guarded reads.
  std::vector<Expr> neededHere(const std::vector<Expr> &roots, const std::vector<Expr> &nodes) const {
    int sides = 0;
    ExprMap<Reach> reaches;
    const auto reach = [&](Expr node, Reach use) {
      Reach &known = reaches.emplace(node, use).first->second;
      known.isGuarded = known.isGuarded && use.isGuarded;
      if (known.side != use.side) {
        known.side = known.isGuarded && readsMemory(node) ? ++sides : 0;
      }
    };
    std::ranges::for_each(roots, [&](Expr root) { reach(root, {}); });
    std::vector<Expr> needed;
    for (std::size_t position = nodes.size(); position-- > 0;) {
      const Expr node = nodes[position];
      if (!reaches.contains(node)) {
        continue;
      }
      const Reach use = reaches.at(node);
      const bool isHere = use.side == 0;
      if (isHere) {
        needed.push_back(node);
      }
      if (node.op() == Op::Reduce) {
        reach(node[1], use);
      } else if (isExtentGuard(node)) {
        reach(node[0], use);
        reach(node[1], {.side = isHere ? ++sides : use.side, .isGuarded = true});
        reach(node[2], use);
      } else if (isHere && isBranch(node)) {
        reach(node[0], use);
        reach(node[1], {.side = ++sides});
        reach(node[2], {.side = ++sides});
      } else {
        std::ranges::for_each(node.operands(), [&](Expr operand) { reach(operand, use); });
      }
    }
    std::ranges::reverse(needed);
    return needed;
  }

  Expr compute(Expr node) {
    if (node.op() == Op::Reduce) {
      const Expr index = freshVariable(node[0].name());
      const Expr term = reusingResults(substitute(node[2], {{node[0], index}}));
      return lowering_.accumulate(node.reducer(), {index, indexConstant(0), results_.at(node[1])}, term, place_);
    }
    if (isBranch(node)) {
      const Expr ifTrue = reusingResults(node[1]);
      const Expr ifFalse = reusingResults(node[2]);
      return lowering_.branch(results_.at(node[0]), ifTrue, ifFalse, place_);
    }
    const auto resultOf = [this](Expr operand) { return results_.contains(operand) ? results_.at(operand) : operand; };
    return withOperands(node, mapped(node.operands(), resultOf));
  }

  /// `nested`, which goes into an inner block, with names in place of the costly values that are known here.
  Expr reusingResults(Expr nested) {
    std::vector<Expr> known;
    visit(nested, [&](Expr node) {
      const bool isKnown = results_.contains(node) && lowering_.isCostly(node);
      if (isKnown) {
        known.push_back(node);
      }
      return !isKnown;
    });
    std::ranges::sort(known, ExprOrder{});
    Substitution names;
    for (const Expr node : known) {
      names[node] = results_[node] = bindToLet(results_.at(node), *place_.block);
    }
    return names.empty() ? nested : substitute(nested, names);
  }

  SerialLoops &lowering_;
  const SerialPlace &place_;
  ExprSet reducing_;
  Substitution results_;
};

std::vector<Expr> SerialLoops::evaluate(std::vector<Expr> roots, const SerialPlace &place) {
  return Evaluation(*this, place).run(std::move(roots));
}

} // namespace moa::onf
