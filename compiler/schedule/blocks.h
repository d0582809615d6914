#pragma once

#include "compiler/schedule/machine.h"
#include "compiler/schedule/nests.h"

// What a lifting makes of a nest's axes, as formulas in sizes. Nothing here depends on the number of threads, so
// results repeat.

namespace moa {

/// An axis as `<blocks, size>`.
struct Blocking {
  /// From 1 to `capacity`.
  Expr size;
  std::int64_t capacity = 1;
};

/// Whether a task takes several elements of the outer axis at `position`.
bool isBlocked(const Nest &nest, const Lifting &lifting, std::size_t position);

/// One for each outer axis.
std::vector<Blocking> blocksOf(const Nest &nest, const Lifting &lifting, const Facts &facts);

inline Expr atLeastOne(Expr value) { return maximum(value, indexConstant(1)); }

Expr blocksAlong(Expr length, const Blocking &blocking);
Expr blockCount(const Nest &nest, const std::vector<Blocking> &blocks, const Facts &facts);

/// That all the guards of the lifting hold.
Expr conditionOf(const Nest &nest, const Lifting &lifting, const Facts &facts);

/// A bound on the number of elements of the outer axes, and the operations for each.
Expr outerElements(const Nest &nest, const Facts &facts);
Expr workPerElement(const Nest &nest, const Facts &facts);

/// A bound on the length of the nest's fold, if that can be cut into chunks.
std::optional<Expr> chunkedLengthOf(const Nest &nest, const Facts &facts);

/// Whether the nest's fold may take its terms in another order within a chunk.
bool mayTakeStrands(const Nest &nest);

struct Chunking {
  Expr chunks;
  /// A bound on the chunks times the elements of the outer axes, and 0 for a fold too short to be cut.
  Expr slots;
};

/// A fold is cut only while its nest has fewer blocks than the machine may have threads.
Chunking chunkingOf(const Nest &nest, const Lifting &lifting, const Machine &machine, const Facts &facts);

/// Whether `address` takes a load or a division for each value of `index`.
bool isLookedUp(Expr address, Expr index);
/// Likewise for any index of a load.
bool looksUp(Expr access, Expr index);

} // namespace moa
