// The reference's value of one node.

#include "compiler/driver/reference.h"
#include "compiler/symbolic/traits.h"
#include "runtime/conversion.h"
#include "runtime/elementwise.h"
#include "runtime/reduction.h"
#include "runtime/structure.h"

#include <cmath>

namespace moa::driver {
namespace {

using runtime::Array;

// The runtime knows nothing of the compiler, so it has its own names for the operators.

/// `ops` are in the order of the runtime's enumeration.
template <typename Name> Name nameAmong(std::initializer_list<Op> ops, Op op) {
  ensure(isOneOf(op, ops), "the runtime has no such operator");
  return static_cast<Name>(std::ranges::find(ops, op) - ops.begin());
}

runtime::Unary unaryOf(Op op) {
  using enum Op;
  return nameAmong<runtime::Unary>({Negate, Abs, Floor, Exp, Log, Sqrt, Tanh, Erf, Sin, Cos, Not}, op);
}

runtime::Binary binaryOf(Op op) {
  using enum Op;
  return nameAmong<runtime::Binary>({Add, Subtract, Multiply, Divide, FloorDivide, Modulo, Min, Max, Power, Equal,
                                     NotEqual, Less, LessEqual, And, Or},
                                    op);
}

struct Application {
  runtime::ElementType type;
  const runtime::Shape &shape;
  const std::vector<Array> &operands;
  const std::function<std::int64_t(Expr)> &integerOf;

  Array operator()(const graph::Literal &literal) const {
    return runtime::isFloat(type) ? runtime::realScalar(literal.real, type)
                                  : runtime::integerScalar(literal.integer, type);
  }
  Array operator()(const graph::IndexValue &index) const { return runtime::integerScalar(integerOf(index.value)); }

  Array operator()(const graph::Stack &) const {
    Array stack(type, shape);
    std::int64_t offset = 0;
    for (const Array &row : operands) {
      stack.copyFrom(offset, row, 0, row.count());
      offset += row.count();
    }
    return stack;
  }

  Array operator()(const graph::Map &map) const {
    if (map.op == Op::Select) {
      return runtime::where(operands[0], operands[1], operands[2]);
    }
    return operands.size() == 1 ? runtime::map(unaryOf(map.op), operands[0])
                                : runtime::map(binaryOf(map.op), operands[0], operands[1]);
  }

  Array operator()(const graph::Cast &cast) const {
    return runtime::cast(type, runtime::cast(elementTypeOf(cast.target), operands[0]));
  }

  Array operator()(const graph::Take &take) const { return cut(take.cuts, true); }
  Array operator()(const graph::Drop &drop) const { return cut(drop.cuts, false); }

  /// Works from the counts, not from the node's shape, so that the checker's arithmetic on extents is tested too.
  [[nodiscard]] Array cut(const std::vector<graph::Cut> &cuts, bool keepsCount) const {
    runtime::Shape begin;
    runtime::Shape kept;
    for (const graph::Cut &cut : cuts) {
      const std::int64_t extent = operands[0].shape().at(kept.size());
      kept.push_back(keepsCount ? integerOf(cut.count) : extent - integerOf(cut.count));
      begin.push_back(cut.fromEnd == keepsCount ? extent - kept.back() : 0);
    }
    return runtime::slice(begin, kept, operands[0]);
  }

  Array operator()(const graph::Rotate &rotate) const {
    return runtime::rotate(mapped(rotate.amounts, integerOf), operands[0]);
  }

  Array operator()(const graph::Iota &) const { return runtime::iota(shape[0]); }
  Array operator()(const graph::Psi &) const { return runtime::psi(operands[0], operands[1]); }
  Array operator()(const graph::Reverse &) const { return runtime::reverse(operands[0]); }
  Array operator()(const graph::Transpose &tran) const { return runtime::transpose(tran.permutation, operands[0]); }
  Array operator()(const graph::Catenate &) const { return runtime::catenate(operands[0], operands[1]); }
  Array operator()(const graph::Reshape &) const { return runtime::reshape(shape, operands[0]); }
  Array operator()(const graph::Ravel &) const { return runtime::reshape({operands[0].count()}, operands[0]); }
  Array operator()(const graph::Reduce &red) const { return runtime::reduce(binaryOf(red.reducer), operands[0]); }
  Array operator()(const graph::Scan &scan) const { return runtime::scan(binaryOf(scan.reducer), operands[0]); }

  Array operator()(const graph::Inner &inner) const {
    return runtime::inner(binaryOf(inner.reducer), binaryOf(inner.combiner), operands[0], operands[1]);
  }
  Array operator()(const graph::Outer &outer) const {
    return runtime::outer(binaryOf(outer.combiner), operands[0], operands[1]);
  }

  Array operator()(const graph::Input &) const { internalError("an Input is not an operator"); }
  Array operator()(const graph::Each &) const { internalError("an Each is not an operator"); }
  Array operator()(const graph::Guard &) const { internalError("a Guard is not an operator"); }
};

bool isRounded(Op op) { return !isOneOf(op, {Op::Min, Op::Max, Op::Negate, Op::Abs, Op::Floor, Op::Select}); }

bool isRounded(const graph::Node &node) {
  const auto *map = node.as<graph::Map>();
  const auto *outer = node.as<graph::Outer>();
  const auto *inner = node.as<graph::Inner>();
  return (map != nullptr && isRounded(map->op)) || (outer != nullptr && isRounded(outer->combiner)) ||
         (inner != nullptr && isRounded(inner->combiner));
}

/// Whether the node accumulates, with a rounding at each step, along the first axis of its last operand.
bool accumulatesRoundings(const graph::Node &node) {
  const auto *reduce = node.as<graph::Reduce>();
  const auto *scan = node.as<graph::Scan>();
  const auto *inner = node.as<graph::Inner>();
  return (reduce != nullptr && isRounded(reduce->reducer)) || (scan != nullptr && isRounded(scan->reducer)) ||
         (inner != nullptr && isRounded(inner->reducer));
}

Array disturbed(const Array &array, double relativeError, std::uint64_t &state) {
  Array result(array.type(), array.shape());
  for (std::int64_t offset = 0; offset < array.count(); ++offset) {
    // Knuth's 64-bit linear congruential generator: the standard distributions cost more than the operators do.
    state = state * 6364136223846793005U + 1442695040888963407U;
    const double withinOne = static_cast<double>(static_cast<std::int64_t>(state)) * 0x1p-63;
    result.setReal(offset, array.real(offset) * (1 + relativeError * withinOne));
    result.addFaults(offset, array.faults(offset));
  }
  return result;
}

} // namespace

Array applyOperator(const graph::Node &node, const runtime::Shape &shape, const std::vector<Array> &operands,
                    const std::function<std::int64_t(Expr)> &integerOf, std::optional<std::uint64_t> &noise) {
  const auto exact = [&](const std::vector<Array> &values) {
    return std::visit(Application{elementTypeOf(node.type), shape, values, integerOf}, node.operation);
  };
  if (!noise || !isFloat(node.type)) {
    return exact(operands);
  }
  constexpr double noiseInUlps = 2;
  const double error = noiseInUlps * (node.type == Type::F32 ? std::numeric_limits<float>::epsilon()
                                                             : std::numeric_limits<double>::epsilon());
  if (!accumulatesRoundings(node)) {
    return isRounded(node) ? disturbed(exact(operands), error, *noise) : exact(operands);
  }
  // The errors of n steps grow as sqrt(n), relative to the terms where they cancel and to the total where they do
  // not. Accumulating in f64 also shows any bias in the reference's own sum.
  const double accumulated = error * (1 + std::sqrt(static_cast<double>(operands.back().shape().front())) / 2);
  auto wide = mapped(operands, [](const Array &operand) { return runtime::cast(runtime::ElementType::F64, operand); });
  wide.front() = disturbed(wide.front(), accumulated, *noise);
  return runtime::cast(elementTypeOf(node.type), disturbed(exact(wide), accumulated, *noise));
}

} // namespace moa::driver
