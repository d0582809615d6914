#pragma once

#include "compiler/symbolic/expr.h"

#include <algorithm>

// Classes of operators, and questions about a whole expression that take no walk.

namespace moa {

constexpr bool isOneOf(Op op, std::initializer_list<Op> ops) { return std::ranges::find(ops, op) != ops.end(); }

constexpr bool isComparison(Op op) { return isOneOf(op, {Op::Equal, Op::NotEqual, Op::Less, Op::LessEqual}); }

/// Whether a target may compute the function to within rounding, in a way of its own.
constexpr bool isApproximated(Op op) { return isOneOf(op, {Op::Power, Op::Exp, Op::Log, Op::Tanh, Op::Erf}); }

/// Whether it takes many times as long as an addition.
constexpr bool isSlow(Op op) { return isApproximated(op) || isOneOf(op, {Op::Divide, Op::Sqrt, Op::Sin, Op::Cos}); }

/// Whether it makes a number of numbers.
constexpr bool isArithmetic(Op op) {
  return isSlow(op) || isOneOf(op, {Op::Add, Op::Subtract, Op::Multiply, Op::FloorDivide, Op::Modulo, Op::Min, Op::Max,
                                    Op::Negate, Op::Abs, Op::Floor});
}

/// `sum`, `product`, `max`, `min`, `all` or `any`.
std::string_view reductionName(Op reducer);

/// Whether there is a Load or an Intrinsic in `value`.
inline bool readsMemory(Expr value) { return value.node()->readsMemory; }

/// Whether there is a comparison, selection, reduction, min, max, div or mod in `value` that facts might decide.
inline bool hasChoice(Expr value) { return value.node()->hasChoice; }

inline bool mayDivideByZero(Expr node) {
  const bool divides = (node.op() == Op::FloorDivide || node.op() == Op::Modulo) && isInteger(node.type());
  return divides && (!isConstant(node[1]) || node[1].integer() == 0);
}

/// Whether `value` reads memory or may divide by zero.
inline bool isFallible(Expr value) { return value.node()->isFallible; }

/// Index arithmetic that takes more than additions and multiplications.
inline bool isCostlyIndex(Expr node) {
  const Op op = node.op();
  return node.type() == Type::Index && node.lanes() == 1 &&
         (op == Op::FloorDivide || op == Op::Modulo || op == Op::Min || op == Op::Max || op == Op::Load ||
          op == Op::Select || (op == Op::Cast && node[0].op() != Op::Variable));
}

inline bool hasCostlyIndex(Expr value) { return value.node()->nesting > 0; }

/// The length of the longest path to a leaf.
inline std::uint32_t heightOf(Expr value) { return value.node()->height; }

/// The most nodes of costly index arithmetic on a path to a leaf, up to 255.
inline int nestingOf(Expr value) { return value.node()->nesting; }

/// A Select on `0 < extent`, which may be all that keeps a Load off an empty array. It is the one kind of Select
/// whose branch may not be evaluated ahead of its condition.
inline bool isExtentGuard(Expr value) {
  return value.op() == Op::Select && value[0].op() == Op::Less && value[0][0].type() == Type::Index &&
         isConstant(value[0][0], 0) && readsMemory(value[1]);
}

inline bool isSize(Expr value) {
  return value.op() == Op::Variable && value.serial() == 0 && value.type() == Type::Index;
}

/// Whether `value` uses no index, scalar parameter or data.
inline bool isInSizes(Expr value) { return !readsMemory(value) && std::ranges::all_of(value.freeVariables(), isSize); }

} // namespace moa
