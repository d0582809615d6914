#pragma once

#include "compiler/analysis/regions.h"
#include "compiler/symbolic/facts.h"

#include <optional>
#include <vector>

namespace moa::analysis {

/// How many elements the regions hold together, if each is shown to be a box. A formula in sizes and scalar
/// parameters, for those at which no range is empty. A length that is data is taken at its bound.
std::optional<Expr> volumeOf(const std::vector<Region> &regions, const Facts &facts);

/// The number of points in the regions' ranges, which is their volume if no element comes twice.
std::optional<Expr> pointsOf(const std::vector<Region> &regions, const Facts &facts);

} // namespace moa::analysis
