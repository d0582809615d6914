#pragma once

#include "compiler/symbolic/expr.h"

#include <array>
#include <cstdint>
#include <string_view>

namespace moa {

/// The ways in which target `cpu` may depart from the written order. The random tester must reach each of them.
enum class Choice : std::uint8_t {
  WrittenOrder,
  GroupedAxis,
  UnravelledReduction,
  PeeledTerm,
  ScaleOutsideSum,
  SharedPass,
  RepairByOwnMaximum,
  RepairByNewMaximum,
  RepairByRatio,
  AnotherPass,
  ComputedByBlocks,
  Recomputed,
  RecomputedFirstToLast,
  NamedInvariant,
  Inlined,
  ComputedByRegions,
  FusedSteps,
  PackedOperand,
  Strands,
  Chunks,
  Threads,
  SkippedBlocks,
  WideStreamTotal,
  WideInnerTotal,
  WideRaggedTotal,
  KeptOperand,
  KeptAddresses,
  Prefetches,
  FoldedTiles,
  BroadcastTiles,
  RunningTiles,
  GroupedTerms,
  CutRange,
  CutEachRow,
  OverlappingVectors,
};

inline constexpr auto choiceNames = std::to_array<std::string_view>({
    "written order",
    "grouped axis",
    "unravelled reduction",
    "peeled term",
    "scale outside a sum",
    "shared pass",
    "repair by the spec's maximum",
    "repair by a new maximum",
    "repair by a ratio",
    "another pass",
    "computed by blocks",
    "recomputed",
    "recomputed first to last",
    "named invariant",
    "inlined",
    "computed by regions",
    "fused steps",
    "packed operand",
    "strands",
    "chunks",
    "threads",
    "skipped blocks",
    "wide total of a stream",
    "wide total of an inner sum",
    "wide total of a ragged sum",
    "kept operand",
    "kept addresses",
    "prefetches",
    "folded tiles",
    "broadcast tiles",
    "running tiles",
    "grouped terms",
    "cut range",
    "each row cut apart",
    "overlapping vectors",
});
static_assert(choiceNames.size() == static_cast<std::size_t>(Choice::OverlappingVectors) + 1);

struct ChoiceMade {
  Choice choice = Choice::WrittenOrder;
  /// The calls that it applies to: a condition on sizes.
  Expr when;
};

} // namespace moa
