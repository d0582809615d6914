#pragma once

#include "compiler/check/graph.h"
#include "compiler/dnf/dnf.h"

#include <unordered_map>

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

/// What it takes to write a formula out and to compute it once more. Counts are of the tree, and saturate.
struct Cost {
  std::int64_t nodes = 1;
  /// Reductions, and floating-point operations on anything but sizes and scalar parameters.
  std::int64_t operations = 0;
  /// Arithmetic on integer data, unless it only makes an index.
  std::int64_t integerOperations = 0;
  /// It has a reduction, a division or a library function, on anything but sizes and scalar parameters.
  bool slow = false;
  bool readsData = false;
  bool usesIndex = false;
};

class CostModel {
public:
  Cost of(Expr formula);

private:
  std::unordered_map<Expr, Cost> known_;
};

/// Whether `at` may take one value at two points of `loops`, as a broadcast, a sliding window or a gather does.
bool mayRepeat(const std::vector<Expr> &at, const std::vector<Axis> &loops, const Facts &facts);

} // namespace moa::dnf
