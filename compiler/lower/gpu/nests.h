#pragma once

#include "compiler/lower/gpu/lifting.h"

#include <optional>
#include <vector>

namespace moa::onf::gpu {

/// `element = body` over `ranges`, where `element` is a Load and `body` may hold reductions.
struct ElementNest {
  Expr element;
  std::vector<Range> ranges;
  Expr body;
};

ElementNest nestOf(const Definition &definition, const Plan &layout);

/// One launch in which each element is computed whole, by one lane or, if `mayReorder`, by the lanes of one gang.
void liftNest(Lifting &lifting, const ElementNest &nest, bool mayReorder, const Site &host);

/// The same inside a gang, for ranges that are not on the gangs.
void liftNestInGang(Lifting &lifting, const ElementNest &nest, const Site &site);

/// One launch in which each lane runs along the scanned axis.
void liftScan(Lifting &lifting, const ElementNest &nest, const dnf::Scan &scan, const Site &host);

/// The Reduce of `term` over a range that need not begin at 0.
Expr reduceOver(Op reducer, const Range &range, Expr term);

/// The axis that `nest` would put on the lanes, which may be the index of one of its outermost reductions.
std::optional<Range> laneAxisOf(Lifting &lifting, const ElementNest &nest, bool mayReorder, const Facts &facts);

} // namespace moa::onf::gpu
