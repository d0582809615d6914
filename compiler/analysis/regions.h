#pragma once

#include "compiler/analysis/access_tree.h"
#include "compiler/plan/plan.h"

#include <map>

namespace moa::analysis {

/// The elements at `indices`, for the points of `ranges` at which every condition holds.
struct Region {
  std::vector<Expr> indices;
  std::vector<Range> ranges;
  std::vector<Expr> conditions = {};
};

struct NeededRegions {
  std::vector<Region> read;
  std::vector<Region> written;
};

/// For each array parameter, the elements that any schedule of the plan has to read and to write. Not needed are the
/// branch that a selection on indices does not choose, and the term of a sum that such a selection makes 0.
std::map<std::string, NeededRegions> neededRegions(const Plan &plan, const Facts &facts);

/// Loops that read each region of `array` in the plan's storage.
AccessTree accessTreeOf(const std::vector<Region> &regions, const std::string &array, const Plan &plan);

/// How many elements the regions hold together, if each is shown to be a box. A formula in sizes and scalar
/// parameters, for those at which no range is empty. A length that is data is taken at its bound.
std::optional<Expr> volumeOf(const std::vector<Region> &regions, const Facts &facts);

/// A guess at their volume in an array of this shape, to be held against a count. Axes that are no box have one
/// element for each point of the ranges that they use, as a gather has, and regions of one volume coincide.
std::optional<Expr> scatteredVolumeOf(const std::vector<Region> &regions, const std::vector<Expr> &shape,
                                      const Facts &facts);

} // namespace moa::analysis
