#include "compiler/dnf/usage.h"

#include "compiler/support/lists.h"

#include <algorithm>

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

} // namespace moa::dnf
