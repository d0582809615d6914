#include "compiler/driver/operators.h"

#include "compiler/driver/arguments.h"
#include "compiler/support/error.h"
#include "runtime/conversion.h"
#include "runtime/elementwise.h"
#include "runtime/reduction.h"
#include "runtime/structure.h"

namespace moa::driver {
namespace {

using runtime::Array;

// The runtime knows nothing of the compiler, so it has its own names for the operators.

runtime::Unary unaryOf(Op op) {
  using enum runtime::Unary;
  switch (op) { // clang-format off
  case Op::Negate: return Negate;
  case Op::Abs:    return Abs;
  case Op::Floor:  return Floor;
  case Op::Exp:    return Exp;
  case Op::Log:    return Log;
  case Op::Sqrt:   return Sqrt;
  case Op::Tanh:   return Tanh;
  case Op::Erf:    return Erf;
  case Op::Sin:    return Sin;
  case Op::Cos:    return Cos;
  case Op::Not:    return Not;
  default:         internalError("not a unary operator");
  } // clang-format on
}

runtime::Binary binaryOf(Op op) {
  using enum runtime::Binary;
  switch (op) { // clang-format off
  case Op::Add:         return Add;
  case Op::Subtract:    return Subtract;
  case Op::Multiply:    return Multiply;
  case Op::Divide:      return Divide;
  case Op::FloorDivide: return FloorDivide;
  case Op::Modulo:      return Modulo;
  case Op::Min:         return Min;
  case Op::Max:         return Max;
  case Op::Power:       return Power;
  case Op::Equal:       return Equal;
  case Op::NotEqual:    return NotEqual;
  case Op::Less:        return Less;
  case Op::LessEqual:   return LessEqual;
  case Op::And:         return And;
  case Op::Or:          return Or;
  default:              internalError("not a binary operator");
  } // clang-format on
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
    std::vector<std::int64_t> amounts;
    amounts.reserve(rotate.amounts.size());
    for (const Expr amount : rotate.amounts) {
      amounts.push_back(integerOf(amount));
    }
    return runtime::rotate(amounts, operands[0]);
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

} // namespace

Array applyOperator(const graph::Node &node, const runtime::Shape &shape, const std::vector<Array> &operands,
                    const std::function<std::int64_t(Expr)> &integerOf) {
  return std::visit(Application{elementTypeOf(node.type), shape, operands, integerOf}, node.operation);
}

} // namespace moa::driver
