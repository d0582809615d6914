#include "compiler/analysis/traffic.h"

#include "compiler/support/overloaded.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"

namespace moa::analysis {
namespace {

/// Empty for a node that builds no array of its own.
std::string_view kindOfArray(const graph::Node &node) {
  using namespace graph;
  return std::visit(Overloaded{[](const Map &) { return "elementwise"; }, [](const Cast &) { return "elementwise"; },
                               [](const Reduce &) { return "reduction"; }, [](const Scan &) { return "scan"; },
                               [](const Inner &) { return "inner product"; },
                               [](const Outer &) { return "outer product"; }, // One index selects a cell where it lies.
                               [&](const Psi &) { return node.operands.front()->rank() > 1 ? "gather" : ""; },
                               [](const Take &) { return "take, drop"; }, [](const Drop &) { return "take, drop"; },
                               [](const Reverse &) { return "rev, rot"; }, [](const Rotate &) { return "rev, rot"; },
                               [](const Transpose &) { return "tran"; }, [](const Catenate &) { return "#"; },
                               [](const Reshape &) { return "reshape, rav"; },
                               [](const Ravel &) { return "reshape, rav"; }, [](const auto &) { return ""; }},
                    node.operation);
}

/// The node whose elements an output is made of.
const graph::Node *sourceOf(const graph::Node *node) {
  while (node->as<graph::Each>() != nullptr || node->as<graph::Guard>() != nullptr) {
    node = node->operands.front();
  }
  return node;
}

} // namespace

std::vector<EagerArrays> eagerArraysOf(const graph::Kernel &kernel) {
  Substitution extents;
  for (const auto &node : kernel.nodes) {
    const auto *each = node->as<graph::Each>();
    for (std::size_t axis = 0; each != nullptr && axis < each->indices.size(); ++axis) {
      extents[each->indices[axis]] = node->shape[axis];
    }
  }
  std::vector<EagerArrays> kinds;
  for (const auto &node : kernel.nodes) {
    const std::string_view kind = kindOfArray(*node);
    const Expr bytes =
        productOf(node->shape) * substitute(productOf(node->freeIndices), extents) * byteSize(node->type);
    const auto isOutput = [&](const graph::Output &output) { return sourceOf(output.value) == node.get(); };
    if (kind.empty() || node->weak || node->rank() == 0 || !isInSizes(bytes) ||
        std::ranges::any_of(kernel.outputs, isOutput)) {
      continue;
    }
    auto arrays = std::ranges::find(kinds, kind, &EagerArrays::kind);
    if (arrays == kinds.end()) {
      arrays = kinds.insert(arrays, {.kind = std::string(kind), .bytes = indexConstant(0)});
    }
    ++arrays->count;
    arrays->bytes = arrays->bytes + bytes;
  }
  return kinds;
}

} // namespace moa::analysis
