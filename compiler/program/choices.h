#pragma once

#include "compiler/symbolic/expr.h"

namespace moa {

/// The ways in which target `cpu` may depart from the written order. The random tester must reach each of them.
#define MOA_CHOICES(X)                                                                                                 \
  X(WrittenOrder, "written order")                                                                                     \
  X(GroupedAxis, "grouped axis")                                                                                       \
  X(UnravelledReduction, "unravelled reduction")                                                                       \
  X(PeeledTerm, "peeled term")                                                                                         \
  X(ScaleOutsideSum, "scale outside a sum")                                                                            \
  X(SharedPass, "shared pass")                                                                                         \
  X(RepairByOwnMaximum, "repair by the spec's maximum")                                                                \
  X(RepairByNewMaximum, "repair by a new maximum")                                                                     \
  X(RepairByRatio, "repair by a ratio")                                                                                \
  X(AnotherPass, "another pass")                                                                                       \
  X(ComputedByBlocks, "computed by blocks")                                                                            \
  X(Recomputed, "recomputed")                                                                                          \
  X(RecomputedFirstToLast, "recomputed first to last")                                                                 \
  X(NamedInvariant, "named invariant")                                                                                 \
  X(Inlined, "inlined")                                                                                                \
  X(ComputedByRegions, "computed by regions")                                                                          \
  X(FusedSteps, "fused steps")                                                                                         \
  X(PackedOperand, "packed operand")                                                                                   \
  X(Strands, "strands")                                                                                                \
  X(Chunks, "chunks")                                                                                                  \
  X(Threads, "threads")                                                                                                \
  X(SkippedBlocks, "skipped blocks")                                                                                   \
  X(WideStreamTotal, "wide total of a stream")                                                                         \
  X(WideInnerTotal, "wide total of an inner sum")                                                                      \
  X(WideRaggedTotal, "wide total of a ragged sum")                                                                     \
  X(KeptOperand, "kept operand")                                                                                       \
  X(KeptAddresses, "kept addresses")                                                                                   \
  X(Prefetches, "prefetches")                                                                                          \
  X(FoldedTiles, "folded tiles")                                                                                       \
  X(BroadcastTiles, "broadcast tiles")                                                                                 \
  X(RunningTiles, "running tiles")                                                                                     \
  X(GroupedTerms, "grouped terms")                                                                                     \
  X(CutRange, "cut range")                                                                                             \
  X(CutEachRow, "each row cut apart")                                                                                  \
  X(OverlappingVectors, "overlapping vectors")

#define MOA_CHOICE_ENUMERATOR(enumerator, name) enumerator,
#define MOA_CHOICE_NAME(enumerator, name) name,
enum class Choice : std::uint8_t { MOA_CHOICES(MOA_CHOICE_ENUMERATOR) };
inline constexpr auto choiceNames = std::to_array<std::string_view>({MOA_CHOICES(MOA_CHOICE_NAME)});

struct ChoiceMade {
  Choice choice = Choice::WrittenOrder;
  /// The calls that it applies to: a condition on sizes.
  Expr when;
};

} // namespace moa
