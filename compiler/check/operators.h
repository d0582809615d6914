#pragma once

#include "compiler/check/site.h"
#include "compiler/syntax/builtin.h"

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <vector>

// The shape and type rule of each operator. Each takes its arguments from the Site, and throws UserError if they do
// not fit.

namespace moa::check {

/// A function that an operator applies in its turn.
using Applied = std::function<Value(std::vector<Value>)>;

// elementwise.cpp
/// The operator of Map that it stands for, with the operands in the same order.
std::optional<Op> scalarOp(syntax::Builtin builtin);
const Node *applyScalarFunction(Site &site, syntax::Builtin builtin);
/// `op` on operands that are scalars or have one shape, in the type that it calls for.
const Node *mapOver(const Site &site, Op op, const std::vector<const Node *> &operands);

// structural.cpp
const Node *applyVector(Site &site);
const Node *applyTake(Site &site);
const Node *applyDrop(Site &site);
const Node *applyReverse(Site &site);
const Node *applyRotate(Site &site);
const Node *applyTranspose(Site &site);
const Node *applyCatenate(Site &site);
const Node *applyReshape(Site &site);
/// Refuses an argument with fewer than `count` axes.
void requireAxes(const Site &site, std::size_t position, std::size_t count);

// indexing.cpp
const Node *applyIota(Site &site);
const Node *applyPsi(Site &site);
const Node *applyGamma(Site &site);
const Node *applyUngamma(Site &site);

// products.cpp
struct Combiner {
  /// If it is a builtin.
  std::optional<syntax::Builtin> builtin;
  Applied apply;
};
const Node *applyReduce(const Site &site, Op reducer, const Node *operand);
const Node *applyScan(const Site &site, Op reducer);
/// `eitherAxis` allows the papers' reading, in which a matrix on the right may be contracted along its rows.
const Node *applyInner(Site &site, Op reducer, const Combiner &combiner, bool eitherAxis);
const Node *applyOuter(Site &site, const Combiner &combiner);

// lifting.cpp
/// `body` at each index of `shape`, which has an axis for each name.
const Node *overIndices(Site &site, const std::vector<std::string> &names, const Shape &shape,
                        const std::function<Value(const std::vector<Expr> &)> &body);
/// Names for indices that the user did not write.
std::vector<std::string> indexNames(std::size_t count);
const Node *applyOmega(Site &site, const std::vector<std::size_t> &ranks, const Applied &function);

// builtins.cpp
const Node *applyBuiltin(Site &site, syntax::Builtin builtin);

inline Shape joinShapes(Shape first, const Shape &second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}
/// Axes `begin` up to `end`.
inline Shape axesOf(const Shape &shape, std::size_t begin, std::size_t end) {
  return {shape.begin() + static_cast<std::ptrdiff_t>(begin), shape.begin() + static_cast<std::ptrdiff_t>(end)};
}
inline Shape axesFrom(const Shape &shape, std::size_t begin) { return axesOf(shape, begin, shape.size()); }

} // namespace moa::check
