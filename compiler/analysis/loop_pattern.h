#pragma once

#include "compiler/analysis/access_tree.h"

#include <map>
#include <optional>
#include <string>
#include <vector>

namespace moa::analysis {

/// What lets the footprint of one run of a loop stand for others.
struct LoopPattern {
  /// For each array, an offset that is fixed during the loop.
  std::map<std::string, Expr> anchors;
  /// Two runs in which these have the same values touch the same elements, counted from the anchors.
  std::vector<Expr> parameters;
  /// Set if each iteration is the one before, moved along each array by this much.
  std::optional<std::map<std::string, Expr>> strides;
};

LoopPattern patternOf(const Repeat &loop);

} // namespace moa::analysis
