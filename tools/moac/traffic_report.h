#pragma once

#include "compiler/analysis/traffic.h"
#include "compiler/driver/arguments.h"
#include "tools/moac/report.h"

#include <cstdint>
#include <string>
#include <vector>

namespace moa::cli {

struct TrafficReport {
  Signature signature;
  std::string target;
  /// Those that were given.
  driver::SizeValues sizes;
  std::int64_t cacheBytes = 0;
  /// In bytes.
  Expr workspace;
  analysis::Traffic traffic = {};
  std::vector<analysis::EagerArrays> eager = {};
  /// The arrays that psi-reduction leaves.
  std::vector<Temporary> temporaries = {};

  /// Without them there are formulas and no numbers.
  [[nodiscard]] bool hasAllSizes() const { return sizes.size() == signature.sizes.size(); }
};

std::string trafficText(const TrafficReport &report);
Json trafficJson(const TrafficReport &report);

} // namespace moa::cli
