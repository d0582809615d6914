#pragma once

#include "compiler/schedule/machine.h"
#include "compiler/schedule/nests.h"

#include <cstdint>
#include <string>
#include <vector>

namespace moa {

/// An axis as `<blocks, size>`.
struct Blocking {
  /// A formula in sizes, from 1 to `capacity`.
  Expr size = indexConstant(1);
  std::int64_t capacity = 1;
};

/// One way to lift a nest onto the machine.
struct Lifting {
  /// Where this lifting is the one to use: a condition on sizes.
  Expr when = boolConstant(true);
  /// One for each outer axis.
  std::vector<Blocking> blocks;
  /// How far a stream goes before its locals are reused.
  std::int64_t streamBlock = 1;
  /// How many distant parts of a chunk are read side by side. Memory delivers several sequential runs faster than one.
  std::int64_t strands = 1;
  /// The shortest part of a stream that is worth a task.
  std::int64_t shortestChunk = 1;
  /// The outer axis that lies along the lanes. Without one, the stream's index does.
  Expr column = {};
  /// The outer axis whose elements share what the stream loads.
  Expr reuse = {};
  /// Whether a contraction's operand is first copied so that `column` has stride 1 in it.
  bool packs = false;
  /// Whether so little time is spent in the nest that short code matters more.
  bool isCold = false;
  Choice choice = Choice::Elementwise;
  /// For the dump.
  std::string description;
};

/// The liftings of a nest; the first whose condition holds is used, and the last has none.
std::vector<Lifting> chooseLiftings(const Nest &nest, const Program &program, const Machine &machine);

/// The loads of a stream that read a whole row for each value of its index.
std::vector<Expr> panelsOf(const Step &stream, const Nest &nest);

/// Whether `address` takes a load or a division for each value of `index`.
bool isLookedUp(Expr address, Expr index);

inline Expr atLeastOne(Expr value) { return maximum(value, indexConstant(1)); }

Expr blocksAlong(Expr length, const Blocking &blocking);
/// The number of blocks of a nest's outer axes.
Expr blockCount(const Nest &nest, const Lifting &lifting, const Facts &facts);
/// A bound in sizes on the number of elements of those axes.
Expr outerElements(const Nest &nest, const Facts &facts);

/// Element operations for one element of the nest's outer axes, as a formula in sizes.
Expr workPerElement(const Nest &nest, const Facts &facts);

} // namespace moa
