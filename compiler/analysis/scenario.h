#pragma once

#include "compiler/analysis/access_tree.h"
#include "compiler/symbolic/evaluate.h"
#include "compiler/symbolic/signature.h"

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <vector>

namespace moa::analysis {

/// The elements, in storage order, of the integer parameters whose values the user gave.
using IntegerData = std::map<std::string, std::vector<std::int64_t>>;

/// The integer data that accesses depend on and that was not given.
struct OpenData {
  /// Those that decide how far a loop runs or which branch is taken.
  std::set<std::string> lengths;
  /// Those that only say where an access falls.
  std::set<std::string> positions;
  std::set<Expr, ExprOrder> scalars;

  void addFrom(const AccessTree &tree, const IntegerData &given);
};

/// Values for all that accesses depend on.
struct Scenario {
  Environment environment;
  /// What was made up, a clause each.
  std::vector<std::string> assumptions;
};

/// Open positions all differ. Open lengths and scalars are as large as they can be, or else as small.
/// The scenario refers to `given`. Every size of the signature is fixed.
Scenario scenarioFor(const Signature &signature, const IntegerData &given, const OpenData &open, bool isLargest);

} // namespace moa::analysis
