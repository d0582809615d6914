#pragma once

#include "compiler/analysis/regions.h"
#include "compiler/symbolic/facts.h"

#include <optional>
#include <vector>

namespace moa::analysis {

/// How many elements the regions hold together, if each is shown to be a box. A formula in sizes and scalar
/// parameters, for those at which no range is empty. A length that is data is taken at its bound.
std::optional<Expr> volumeOf(const std::vector<Region> &regions, const Facts &facts);

/// A guess at their volume in an array of this shape, to be held against a count. Axes that are no box have one
/// element for each point of the ranges that they use, as a gather has, and regions of one volume coincide.
std::optional<Expr> scatteredVolumeOf(const std::vector<Region> &regions, const std::vector<Expr> &shape,
                                      const Facts &facts);

} // namespace moa::analysis
