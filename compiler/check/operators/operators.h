#pragma once

#include "compiler/check/operators/call.h"

// The shape and type rule of each operator. Each takes its arguments from the OperatorCall, and throws UserError if
// they do not fit.

namespace moa::check {

/// A function that an operator applies in its turn.
using Applied = std::function<Value(std::vector<Value>)>;

// elementwise.cpp
/// The type that holds them all. Bool only if all are.
ElementType commonType(const std::vector<const Node *> &nodes);
/// The same, with Bool counting as I32.
ElementType arithmeticType(const std::vector<const Node *> &nodes);
/// The type that `op`, an operator of Map other than Select, takes these operands in. Refuses logic on floats.
ElementType operandType(const OperatorCall &call, Op op, const std::vector<const Node *> &nodes);
std::optional<Type> typeNamed(std::string_view name);
const Node *promote(const OperatorCall &call, const Node *node, ElementType to);
std::vector<const Node *> promoteAll(const OperatorCall &call, const std::vector<const Node *> &nodes, ElementType to);
/// The operator of Map that it stands for, with the operands in the same order.
std::optional<Op> scalarOp(const syntax::Function &function);
const Node *applyScalarFunction(OperatorCall &call, const syntax::Function &function);
/// `op` on operands that are scalars or have one shape, in the type that it calls for.
const Node *mapOver(const OperatorCall &call, Op op, const std::vector<const Node *> &operands);

// broadcast.cpp
/// The omega, transpose or outer product that makes the operands of a scalar function fit. May be empty.
std::string adviseOnBroadcast(const OperatorCall &call);

// structural.cpp
const Node *applyBuiltin(OperatorCall &call, const syntax::Function &function);
const Node *applyVector(OperatorCall &call);

// indexing.cpp
const Node *applyIota(OperatorCall &call);
const Node *applyPsi(OperatorCall &call);
const Node *applyGamma(OperatorCall &call);
const Node *applyUngamma(OperatorCall &call);
/// Reports the doomed selections that the outputs need in full. Returns whether one of them is an error.
bool reportDoomed(const Context &context, const std::vector<graph::Output> &outputs);

// products.cpp
struct Combiner {
  /// If it is an operator of Map.
  std::optional<Op> op;
  Applied apply;
};
const Node *applyReduce(const OperatorCall &call, Op reducer, const Node *operand, bool isScan = false);
/// `eitherAxis` allows the papers' reading, in which a matrix on the right may be contracted along its rows.
const Node *applyInner(OperatorCall &call, Op reducer, const Combiner &combiner, bool eitherAxis);
const Node *applyOuter(OperatorCall &call, const Combiner &combiner);

// lifting.cpp
/// `body` at each index of `shape`. Without `names`, the indices are i, j, k, i3 and so on.
const Node *overIndices(OperatorCall &call, const Shape &shape,
                        const std::function<Value(const std::vector<Expr> &)> &body,
                        const std::vector<std::string> &names = {});
const Node *applyOmega(OperatorCall &call, const std::vector<std::size_t> &ranks, const Applied &function);

} // namespace moa::check
