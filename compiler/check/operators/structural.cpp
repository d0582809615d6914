#include "compiler/check/operators/operators.h"
#include "compiler/symbolic/polynomial.h"

#include <numeric>

namespace moa::check {
namespace {

bool isWrittenNegated(const Node *counts, std::size_t axis) {
  const Node *count = counts->as<graph::Stack>() != nullptr ? counts->operands[axis] : counts;
  count = count->as<graph::Cast>() != nullptr ? count->operands[0] : count;
  const auto *map = count->as<graph::Map>();
  return map != nullptr && map->op == Op::Negate;
}

void warnOfUnknownSign(const OperatorCall &call, Expr count) {
  const std::string amount = toString(indexConstant(0) - count);
  call.context.report.add(call.context.inContext(
      warningAt("count-sign", call.arguments[0].where,
                fmt::format("the sign of {} is not known, so '{}' counts from the start, and fails if {} > 0", count,
                            call.spelling, amount),
                {hint("to count from the end, add `requires {} >= 0`", amount)})));
}

/// The leading axes of a take or drop.
std::vector<graph::Cut> cutsOf(OperatorCall &call) {
  const std::vector<Expr> counts = call.integers(0, "count");
  call.requireAxes(1, counts.size());
  const Expr zero = indexConstant(0);
  std::vector<graph::Cut> cuts;
  for (const Expr count : counts) {
    // A count that can only be 0 keeps its sign, so that the extent is the one that the spec wrote.
    const bool fromEnd = call.proves(lessEqual(count, zero)) && !call.proves(lessEqual(zero, count));
    if (!fromEnd && isStatic(count) && isWrittenNegated(call[0], cuts.size()) && !call.proves(lessEqual(zero, count))) {
      warnOfUnknownSign(call, count);
    }
    const Expr amount = fromEnd ? zero - count : count;
    const Expr extent = call[1]->shape[cuts.size()];
    if (!call.require(both(lessEqual(zero, amount), lessEqual(amount, extent)))) {
      call.fail("count-out-of-range",
                fmt::format("cannot {} {} from axis {}, whose extent is {}", call.spelling, count, cuts.size(), extent),
                call.explain(1, {extent}));
    }
    cuts.push_back({.count = amount, .fromEnd = fromEnd});
  }
  return cuts;
}

std::vector<std::size_t> permutationOf(OperatorCall &call) {
  const std::vector<Expr> axes = call.integers(0, "permutation");
  const std::int64_t rank = std::ssize(call[1]->shape);
  std::vector<std::size_t> permutation;
  for (const Expr axis : axes) {
    if (isConstant(axis) && -rank <= axis.integer() && axis.integer() < rank) {
      permutation.push_back((axis.integer() + rank) % rank);
    }
  }
  std::vector<std::size_t> identity(rank);
  std::iota(identity.begin(), identity.end(), 0);
  if (std::ssize(axes) != rank || !std::ranges::is_permutation(permutation, identity)) {
    call.failAt(0, "bad-permutation", fmt::format("{} is not a permutation of {}", axes, counted(rank, "axis", "axes")),
                call.explain(1));
  }
  return permutation;
}

template <typename TakeOrDrop> const Node *applyCuts(OperatorCall &call) {
  const std::vector<graph::Cut> cuts = cutsOf(call);
  Shape shape = call[1]->shape;
  for (std::size_t axis = 0; axis < cuts.size(); ++axis) {
    shape[axis] = std::is_same_v<TakeOrDrop, graph::Take> ? cuts[axis].count : shape[axis] - cuts[axis].count;
  }
  return cuts.empty() ? call[1] : call.view(TakeOrDrop{cuts}, call[1], shape);
}

const Node *applyReverse(OperatorCall &call) {
  call.requireAxes(0, 1);
  return call.view(graph::Reverse{}, call[0], call[0]->shape);
}

const Node *applyRotate(OperatorCall &call) {
  const std::vector<Expr> amounts = call.integers(0, "amount");
  call.requireAxes(1, amounts.size());
  return amounts.empty() ? call[1] : call.view(graph::Rotate{amounts}, call[1], call[1]->shape);
}

const Node *applyTranspose(OperatorCall &call) {
  const Node *array = call.arguments.back().node;
  std::vector<std::size_t> permutation(array->rank());
  std::iota(permutation.rbegin(), permutation.rend(), 0);
  if (call.arguments.size() == 2) {
    permutation = permutationOf(call);
  }
  const Shape shape = mapped(permutation, [&](std::size_t axis) { return array->shape[axis]; });
  return std::ranges::is_sorted(permutation) ? array : call.view(graph::Transpose{permutation}, array, shape);
}

const Node *applyCatenate(OperatorCall &call) {
  const std::size_t rank = std::max({call[0]->rank(), call[1]->rank(), std::size_t{1}});
  const auto rowOf = [&](const Node *side) { return axesFrom(side->shape, side->rank() == rank ? 1 : 0); };
  if (!call.same(rowOf(call[0]), rowOf(call[1]))) {
    const Shape &left = call[0]->shape;
    const Shape &right = call[1]->shape;
    const bool sideBySide = rank == 2 && !left.empty() && !right.empty() && call.same(left[0], right[0]);
    const bool perFrame = rank > 2 && left.size() == rank && right.size() + 1 == rank &&
                          call.same(axesOf(left, 0, rank - 2), axesOf(right, 0, rank - 2));
    std::string advice;
    if (sideBySide || perFrame) {
      advice = fmt::format("to join a later axis, write `{} ({} omega<{},{}>) {}`", call.quote(0, "A"), call.spelling,
                           perFrame ? 2 : left.size() - 1, perFrame ? 1 : right.size() - 1, call.quote(1, "B"));
    }
    call.fail("shape-mismatch",
              fmt::format("'{}' cannot join shapes {} and {}, as their rows differ", call.spelling, left, right),
              call.explainMismatch(0, rowOf(call[0]), 1, rowOf(call[1]), advice));
  }
  const ElementType type = commonType({call[0], call[1]});
  std::vector<const Node *> sides = promoteAll(call, {call[0], call[1]}, type);
  for (const Node *&side : sides) {
    side = side->rank() == rank ? side : call.builder().stack({side}, call.where);
  }
  Shape shape = sides[0]->shape;
  shape[0] = shape[0] + sides[1]->shape[0];
  return call.make(graph::Catenate{}, sides, shape, type);
}

/// Whether the counts are polynomials in sizes alone, which are equal only if they are the same.
bool isPlainPolynomial(Expr count) { return isInSizes(count) && !hasChoice(count); }

const Node *applyReshape(OperatorCall &call) {
  const Shape shape = call.extents(0, "shape");
  const Node *array = call[1];
  const Expr wanted = call.context.knowledge.simplify(productOf(shape));
  const Expr given = call.context.knowledge.simplify(productOf(array->shape));
  if (array->rank() > 0 && !call.same(wanted, given) &&
      (isPlainPolynomial(wanted - given) || !call.require(equal(wanted, given)))) {
    call.context.refuseIfOutgrown(wanted, call.arguments[0].where);
    call.context.refuseIfOutgrown(given, call.arguments[1].where);
    Notes notes = call.explain(1, array->shape);
    if (!isConstant(wanted - given)) {
      notes.push_back(hint("if they are meant to be equal, say so with `requires {} == {}`", given, wanted));
    }
    call.fail(
        "count-mismatch",
        fmt::format("cannot reshape {} to {}: the element counts are {} and {}", array->shape, shape, given, wanted),
        std::move(notes));
  }
  return shape == array->shape ? array : call.view(graph::Reshape{}, array, shape);
}

const Node *applyRho(OperatorCall &call) { return call.builder().indexVector(call[0]->shape, call.where); }
const Node *applyDim(OperatorCall &call) { return call.builder().integer(std::ssize(call[0]->shape), call.where); }
const Node *applyTau(OperatorCall &call) { return call.builder().indexValue(productOf(call[0]->shape), call.where); }
const Node *applyRavel(OperatorCall &call) {
  return call[0]->rank() == 1 ? call[0] : call.view(graph::Ravel{}, call[0], {productOf(call[0]->shape)});
}

/// The number of elements in a shape may need 64 bits even if each extent does not.
const Node *applyPi(OperatorCall &call) {
  const Node *factors = call[0]->rank() == 0 ? call.builder().stack({call[0]}, call.where) : call[0];
  return applyReduce(call, Op::Multiply,
                     factors->type == Type::I32 ? call.builder().convert(factors, Type::I64, call.where) : factors);
}

} // namespace

const Node *applyBuiltin(OperatorCall &call, const syntax::Function &function) {
  using enum syntax::Builtin;
  static const std::map<syntax::Builtin, const Node *(*)(OperatorCall &)> rules{
      {Rho, applyRho},
      {Dim, applyDim},
      {Tau, applyTau},
      {Pi, applyPi},
      {Iota, applyIota},
      {Rav, applyRavel},
      {Rev, applyReverse},
      {Tran, applyTranspose},
      {Psi, applyPsi},
      {Reshape, applyReshape},
      {Take, applyCuts<graph::Take>},
      {Drop, applyCuts<graph::Drop>},
      {Rot, applyRotate},
      {Cat, applyCatenate},
      {Gamma, applyGamma},
      {Ungamma, applyUngamma},
  };
  const auto rule = rules.find(function.builtin);
  return rule == rules.end() ? applyScalarFunction(call, function) : rule->second(call);
}

const Node *applyVector(OperatorCall &call) {
  const std::vector<const Node *> rows = mapped(call.arguments, &Value::node);
  for (std::size_t row = 1; row < rows.size(); ++row) {
    if (const Shape &first = rows[0]->shape; !call.same(first, rows[row]->shape)) {
      call.fail("shape-mismatch",
                fmt::format("the elements of a vector have different shapes: {} and {}", first, rows[row]->shape),
                call.explainMismatch(0, first, row, rows[row]->shape, "join vectors with `#`"));
    }
  }
  const Node *stack = call.builder().stack(promoteAll(call, rows, commonType(rows)), call.where);
  // Through `make`, for its limits.
  return call.make(stack->operation, stack->operands, stack->shape, elementTypeOf(stack));
}

} // namespace moa::check
