#pragma once

#include "compiler/check/graph.h"

#include <cstddef>
#include <vector>

namespace moa::dnf {

/// What the rest of the graph does with one node.
struct Usage {
  /// By other nodes, as an operand or a data term. A view that only rearranges the node passes its own uses on.
  std::size_t uses = 0;
  bool isOutput = false;
  /// The Guards that lie on every path from an output to the node, outermost first.
  std::vector<const graph::Node *> guards;
};

/// By node id.
std::vector<Usage> usageOf(const graph::Kernel &kernel);

} // namespace moa::dnf
