#pragma once

#include "compiler/lower/cpu/tiles.h"

namespace moa::onf {

/// The loops of a sweep: its lane axis is picked by gamma-difference, its ranges are cut where a branch, clamp or mod
/// would stand in the inner loop, and each piece is tiled.
Block lowerSweep(const FlatSweep &sweep, const TileContext &context);

} // namespace moa::onf
