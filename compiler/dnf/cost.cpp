#include "compiler/dnf/cost.h"

#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"

namespace moa::dnf {
namespace {

using graph::Node;

std::vector<Expr> expressionsIn(const Node &node) {
  std::vector<Expr> found = node.shape;
  if (const auto *index = node.as<graph::IndexValue>()) {
    found.push_back(index->value);
  } else if (const auto *guard = node.as<graph::Guard>()) {
    found.push_back(guard->holds);
  } else if (const auto *rotate = node.as<graph::Rotate>()) {
    append(found, rotate->amounts);
  } else if (const auto *take = node.as<graph::Take>()) {
    append(found, mapped(take->cuts, &graph::Cut::count));
  } else if (const auto *drop = node.as<graph::Drop>()) {
    append(found, mapped(drop->cuts, &graph::Cut::count));
  }
  return found;
}

bool onlyRearranges(const Node &node) {
  return node.as<graph::Transpose>() != nullptr || node.as<graph::Reshape>() != nullptr ||
         node.as<graph::Ravel>() != nullptr || node.as<graph::Reverse>() != nullptr ||
         node.as<graph::Rotate>() != nullptr || node.as<graph::Guard>() != nullptr;
}

void addUses(Usage &usage, std::size_t uses, const std::vector<const Node *> &guards) {
  if (usage.uses == 0 && !usage.isOutput) {
    usage.guards = guards;
  } else {
    std::erase_if(usage.guards, [&](const Node *guard) { return !contains(guards, guard); });
  }
  usage.uses += uses;
}

std::int64_t saturatingSum(std::int64_t left, std::int64_t right) {
  return std::min(left + right, std::int64_t{1} << 40);
}

/// `cost`, that of the operands, with the node's own operation.
Cost withOperation(Cost cost, Expr node) {
  cost.readsData = cost.readsData || node.op() == Op::Load;
  cost.usesIndex = cost.usesIndex || (node.op() == Op::Variable && node.serial() != 0);
  const bool computes = isArithmetic(node.op()) || (node.op() == Op::Intrinsic && !isChecked(node));
  if (node.op() == Op::Reduce) {
    ++cost.operations;
    cost.slow = true;
  } else if (node.type() == Type::Index) {
    cost.integerOperations = 0;
  } else if (computes && !isFloat(node.type())) {
    cost.integerOperations += cost.readsData ? 1 : 0;
  } else if (computes && (cost.readsData || cost.usesIndex)) {
    ++cost.operations;
    cost.slow = cost.slow || isSlow(node.op());
  }
  return cost;
}

/// Whether `position` tells the value of `loop`: as in a row-major offset, the strides of any two loops in it nest.
bool determines(Expr position, const Axis &loop, const std::vector<Axis> &loops, const Facts &facts) {
  const auto own = linearIn(position, loop.index);
  if (!own || isConstant(own->slope, 0)) {
    return false;
  }
  return std::ranges::all_of(loops, [&](const Axis &other) {
    if (other.index == loop.index || !position.uses(other.index)) {
      return true;
    }
    const auto theirs = linearIn(position, other.index);
    return theirs &&
           (facts.proves(lessEqual(theirs->slope * other.extent, own->slope)) ||
            facts.proves(lessEqual(own->slope * loop.extent, theirs->slope))) &&
           facts.proves(lessEqual(indexConstant(0), minimum(own->slope, theirs->slope)));
  });
}

} // namespace

std::vector<Usage> usageOf(const graph::Kernel &kernel) {
  std::vector<Usage> usage(kernel.nodes.size());
  for (const graph::Output &output : kernel.outputs) {
    usage[output.value->id].isOutput = true;
  }
  for (std::size_t id = kernel.nodes.size(); id-- > 0;) {
    const Node &node = *kernel.nodes[id];
    std::vector<const Node *> guards = usage[id].guards;
    for (const Expr expression : expressionsIn(node)) {
      for (const Expr variable : expression.freeVariables()) {
        if (const auto term = kernel.terms.find(variable); term != kernel.terms.end()) {
          // An extent is read by every loop over it.
          addUses(usage[term->second->id], 2, guards);
        }
      }
    }
    if (node.as<graph::Guard>() != nullptr) {
      guards.push_back(&node);
    }
    const bool passesOn = onlyRearranges(node) && !usage[id].isOutput && usage[id].uses > 1;
    for (const Node *operand : node.operands) {
      addUses(usage[operand->id], passesOn ? usage[id].uses : 1, guards);
    }
  }
  return usage;
}

Cost CostModel::of(Expr formula) {
  return remembered(known_, formula, [&] {
    Cost cost;
    for (const Expr operand : formula.operands()) {
      const Cost &part = of(operand);
      cost.nodes = saturatingSum(cost.nodes, part.nodes);
      cost.operations = saturatingSum(cost.operations, part.operations);
      cost.integerOperations = saturatingSum(cost.integerOperations, part.integerOperations);
      cost.slow = cost.slow || part.slow;
      cost.readsData = cost.readsData || part.readsData;
      cost.usesIndex = cost.usesIndex || part.usesIndex;
    }
    return withOperation(cost, formula);
  });
}

bool mayRepeat(const std::vector<Expr> &at, const std::vector<Axis> &loops, const Facts &facts) {
  return !std::ranges::all_of(loops, [&](const Axis &loop) {
    return isConstant(loop.extent, 1) ||
           std::ranges::any_of(at, [&](Expr position) { return determines(position, loop, loops, facts); });
  });
}

} // namespace moa::dnf
