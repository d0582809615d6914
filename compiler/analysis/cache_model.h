#pragma once

#include "compiler/analysis/access_tree.h"
#include "compiler/symbolic/evaluate.h"

#include <cstdint>
#include <limits>
#include <map>
#include <string>

namespace moa::analysis {

struct Cache {
  static constexpr std::int64_t endless = std::numeric_limits<std::int64_t>::max();

  std::int64_t bytes = endless;
  std::map<std::string, int> elementBytes;
};

/// In elements. Doubles, so that no loop nest overflows them.
struct Moved {
  double read = 0;
  double written = 0;
};

struct MovedElements {
  std::map<std::string, Moved> arrays;
  /// Some loop was too long and irregular to follow to its end, and its first iterations stand for the rest.
  bool isEstimate = false;
};

/// What passes between the cache and memory as `tree` runs on one thread, with the cache empty before and after.
///
/// An element is read unless it is resident, and written once for each stay. A stretch of the program whose footprint
/// fits keeps all of it resident; when one more statement or iteration overflows the cache, only the footprint of
/// that one stays, and nothing if it is too large itself. Lines and associativity play no part.
MovedElements movedElements(const AccessTree &tree, const Cache &cache, Environment environment);

} // namespace moa::analysis
