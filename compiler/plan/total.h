#pragma once

#include "compiler/plan/exists.h"
#include "compiler/plan/plan.h"
#include "compiler/symbolic/knowledge.h"
#include "compiler/symbolic/traits.h"

namespace moa {

/// Where an element is spoiled, by kind. Both conditions may themselves be evaluated anywhere.
struct Faults {
  Expr outOfRange = boolConstant(false);
  Expr byZero = boolConstant(false);
};

inline Faults operator|(const Faults &left, const Faults &right) {
  return {.outOfRange = either(left.outOfRange, right.outOfRange), .byZero = either(left.byZero, right.byZero)};
}

/// The faults of any of the elements `0 <= index < extent`.
inline Faults faultsBelow(Expr index, Expr extent, const Faults &faults, const Facts &facts) {
  return {.outOfRange = existsBelow(index, extent, faults.outOfRange, facts),
          .byZero = existsBelow(index, extent, faults.byZero, facts)};
}

/// What a Load needs to know of a parameter or a stage.
struct LiveArray {
  /// Each from 0. Those of a parameter have no index.
  std::vector<Range> axes;
  /// Of the element at the indices of the axes.
  Faults faults = {};
};

using LiveArrays = std::unordered_map<std::string, LiveArray>;

struct Total {
  /// The formula's value wherever it has no fault. It is defined everywhere, and reads only live elements.
  Expr value;
  Faults faults = {};
  /// An Index that data can put anywhere in 64 bits, so that plain arithmetic on it could overflow.
  bool isUnbounded = false;
};

/// What 32-bit data counts for on each side of 0: a product is refused from an eighth of what would overflow.
inline constexpr std::int64_t narrowDataReach = std::int64_t{1} << 28;

inline Expr saturatedIndex(const Total &index) {
  return index.isUnbounded ? maximum(minimum(index.value, indexConstant(farthestIndex)), indexConstant(-farthestIndex))
                           : index.value;
}

/// The scope of one reduction, or the outermost one. A node is done in the outermost scope that binds all its
/// indices, so each is done once.
class TotalScope {
public:
  TotalScope(Facts facts, const LiveArrays &arrays, std::vector<Expr> &products, TotalScope *outer = nullptr,
             Expr index = {})
      : facts_(std::move(facts)), arrays_(arrays), products_(products), outer_(outer), index_(index) {}

  /// A formula of the DNF, made safe to evaluate wherever the facts hold and the products that it adds do not overflow.
  Total of(Expr node) {
    if (node.operands().empty() && node.op() != Op::Load) {
      return {.value = node, .isUnbounded = isHugeConstant(node)};
    }
    if (outer_ != nullptr && !node.uses(index_)) {
      return outer_->of(node);
    }
    return remembered(done_, node, [&] {
      Total total = compute(node);
      total.isUnbounded = total.isUnbounded && node.type() == Type::Index && !isBounded(total.value);
      return total;
    });
  }

  /// Likewise, and kept between 0 and the bound that a check on it states.
  Total ofExtent(Expr extent) {
    Total total = of(extent);
    if (isInSizes(extent) && extent == total.value) {
      return total;
    }
    if (dnf::isChecked(extent) && !facts_.upperBoundInSizes(total.value)) {
      if (const auto bound = facts_.assuming(extent[0]).upperBoundInSizes(extent[1])) {
        total.value = minimum(total.value, *bound);
      }
    }
    if (total.isUnbounded && !facts_.upperBoundInSizes(total.value)) {
      total.value = cast(Type::Index, minimum(cast(Type::I64, total.value), integerConstant(Type::I64, farthestIndex)));
    }
    if (readsMemory(total.value) || total.isUnbounded || dnf::isChecked(extent)) {
      total.value = facts_.simplify(maximum(total.value, indexConstant(0)));
    }
    return {.value = total.value, .faults = total.faults};
  }

private:
  static bool isHugeConstant(Expr node) {
    return isConstant(node) && node.type() == Type::Index &&
           (node.integer() > farthestIndex || node.integer() < -farthestIndex);
  }

  [[nodiscard]] std::optional<Expr> modestBound(Expr index) const {
    const std::optional<Expr> bound = facts_.upperBoundInSizes(index);
    return bound && std::ranges::none_of(collect(*bound, Op::Constant), isHugeConstant) ? bound : std::nullopt;
  }

  [[nodiscard]] bool isBounded(Expr index) const { return modestBound(index) && modestBound(index * -1); }

  Total compute(Expr node) {
    if (dnf::isChecked(node)) {
      return ofCheck(of(node[0]), of(node[1]));
    }
    switch (node.op()) {
    case Op::Load:
      return ofLoad(node);
    case Op::Select:
      return ofSelection(of(node[0]), of(node[1]), of(node[2]));
    case Op::Reduce:
      return ofReduction(node);
    default:
      return ofOperation(node);
    }
  }

  static Total ofCheck(const Total &holds, Total value) {
    const Expr never = boolConstant(false);
    const Expr fails = both(negation(holds.value), negation(holds.faults.byZero));
    value.faults =
        holds.faults | Faults{.outOfRange = either(fails, select(holds.value, value.faults.outOfRange, never)),
                              .byZero = select(holds.value, value.faults.byZero, never)};
    return value;
  }

  static Total ofSelection(const Total &condition, const Total &ifTrue, const Total &ifFalse) {
    const Faults chosen{.outOfRange = select(condition.value, ifTrue.faults.outOfRange, ifFalse.faults.outOfRange),
                        .byZero = select(condition.value, ifTrue.faults.byZero, ifFalse.faults.byZero)};
    return {.value = select(condition.value, ifTrue.value, ifFalse.value),
            .faults = condition.faults | chosen,
            .isUnbounded = ifTrue.isUnbounded || ifFalse.isUnbounded};
  }

  Total ofReduction(Expr node) {
    const Total extent = ofExtent(node[1]);
    const Expr index = extent.value.uses(node[0]) ? freshVariable(node[0].name()) : node[0];
    TotalScope inner(facts_.forgetting(index).within(index, indexConstant(0), extent.value), arrays_, products_, this,
                     index);
    const Total term = inner.of(index == node[0] ? node[2] : substitute(node[2], {{node[0], index}}));
    return {.value = reduce(node.reducer(), index, extent.value, term.value),
            .faults = extent.faults | faultsBelow(index, extent.value, term.faults, facts_),
            .isUnbounded = true};
  }

  Total ofOperation(Expr node) {
    std::vector<Total> operands;
    Total total;
    for (const Expr operand : node.operands()) {
      operands.push_back(of(operand));
      total.faults = total.faults | operands.back().faults;
      total.isUnbounded = total.isUnbounded || operands.back().isUnbounded;
    }
    if (mayDivideByZero(node)) {
      const Expr isZero = equal(operands[1].value, integerConstant(node.type(), 0));
      total.faults.byZero = facts_.proves(negation(isZero)) ? total.faults.byZero : either(total.faults.byZero, isZero);
    }
    if (total.isUnbounded && operands.size() == 2) {
      total.value = withoutOverflow(node, operands[0], operands[1]);
      return total;
    }
    total.value = withOperands(node, mapped(operands, &Total::value));
    if (node.op() == Op::Multiply && node.type() == Type::Index) {
      noteProduct(total.value);
    }
    total.isUnbounded = node.op() == Op::Cast && node[0].type() != Type::I32 && node[0].type() != Type::Bool;
    return total;
  }

  /// A formula in sizes that is about as large as `factor` can be.
  [[nodiscard]] Expr reachOf(Expr factor) const {
    Expr reach = indexConstant(0);
    for (const Expr side : {factor, factor * -1}) {
      const std::optional<Expr> bound = modestBound(side);
      // An extent that is unbounded data has been cut off far beyond any loop that ends.
      const auto isFar = [](Expr constant) {
        return constant.type() == Type::Index && std::abs(constant.integer()) > farthestIndex >> 20;
      };
      const bool isTight = bound && std::ranges::none_of(collect(*bound, Op::Constant), isFar);
      reach = reach + (isTight ? monotoneBound(*bound) : indexConstant(narrowDataReach));
    }
    return reach;
  }

  void noteProduct(Expr product) {
    for (const Term &term : polynomialOf(product).terms) {
      // The limit on the sizes leaves room for this much.
      if (factorsOf(term.monomial).size() == 1 && std::abs(term.coefficient) <= 2) {
        continue;
      }
      Expr reach = indexConstant(std::abs(term.coefficient));
      for (const Expr factor : factorsOf(term.monomial)) {
        reach = reach * (isSize(factor) ? factor : reachOf(factor));
      }
      if (!isConstant(reach) && std::ranges::count(products_, reach) == 0) {
        products_.push_back(reach);
      }
    }
  }

  Expr withoutOverflow(Expr node, const Total &left, const Total &right) {
    const Op op = node.op();
    if (op == Op::Min || op == Op::Max) {
      return binary(op, left.value, right.value);
    }
    // Loops are cut at comparisons, which takes arithmetic on their operands.
    if (isComparison(op) && left.isUnbounded != right.isUnbounded) {
      return binary(op, saturatedIndex(left), saturatedIndex(right));
    }
    if (op == Op::Modulo && !right.isUnbounded) {
      Expr sum = indexConstant(0);
      for (const Expr term : termsOf(node[0])) {
        const Total part = of(term);
        sum = sum + (part.isUnbounded ? modulo(part.value, right.value) : part.value);
      }
      return modulo(sum, right.value);
    }
    const Expr wrapping = binary(op, cast(Type::I64, left.value), cast(Type::I64, right.value));
    return isComparison(op) ? wrapping : cast(Type::Index, wrapping);
  }

  /// In `start + i`, a start that is cut off far outside every array is as wrong as before, and the sum cannot wrap. So
  /// one test at each end of the loop does for all, however long bad data makes it.
  Total ofSubscript(Expr subscript) {
    const Expr sum = subscript.op() == Op::Cast ? subscript[0] : subscript;
    for (std::size_t side = 0; sum.op() == Op::Add && sum.type() == Type::I64 && side < 2; ++side) {
      const Expr step = sum[side];
      if (step.op() == Op::Cast && step[0].op() == Op::Variable && step[0].serial() != 0) {
        const Total start = of(cast(Type::Index, sum[1 - side]));
        return {.value = saturatedIndex(start) + step[0], .faults = start.faults};
      }
    }
    return of(subscript);
  }

  Total ofLoad(Expr node) {
    std::vector<Expr> indices;
    Faults ofIndices;
    for (const Expr operand : node.operands()) {
      const Total index = ofSubscript(operand);
      indices.push_back(index.value);
      ofIndices = ofIndices | index.faults;
    }
    Substitution position;
    Total total = clampFrom(0, node, indices, position);
    // An index that came of a division by zero is not also out of range.
    total.faults.outOfRange = both(total.faults.outOfRange, negation(ofIndices.byZero));
    return {.value = total.value, .faults = ofIndices | total.faults, .isUnbounded = true};
  }

  /// The element with its indices from `axis` on clamped. `position` has the indices before that.
  Total clampFrom(std::size_t axis, Expr element, std::vector<Expr> &indices, Substitution &position) {
    const LiveArray &array = arrays_.at(element.name());
    if (axis == indices.size()) {
      return {.value = withOperands(element, indices),
              .faults = {.outOfRange = substitute(array.faults.outOfRange, position),
                         .byZero = substitute(array.faults.byZero, position)}};
    }
    const Expr zero = indexConstant(0);
    const Expr extent = substitute(array.axes[axis].end, position);
    Expr &index = indices[axis];
    const Expr isPastEnd = facts_.proves(less(index, extent)) ? boolConstant(false) : lessEqual(extent, index);
    const Expr isNegative = facts_.proves(lessEqual(zero, index)) ? boolConstant(false) : less(index, zero);
    index = isConstant(isPastEnd, 0) ? index : minimum(index, extent - 1);
    index = isConstant(isNegative, 0) ? index : maximum(index, zero);
    if (array.axes[axis].index) {
      position[array.axes[axis].index] = index;
    }
    const Total inner = clampFrom(axis + 1, element, indices, position);
    const Expr isOutside = either(isNegative, isPastEnd);
    if (isConstant(isOutside, 0)) {
      return inner;
    }
    const auto guarded = [&](Expr value) { return unlessEmpty(extent, value, facts_); };
    const Expr outOfRange =
        readsMemory(inner.faults.outOfRange) ? guarded(inner.faults.outOfRange) : inner.faults.outOfRange;
    return {.value = guarded(inner.value),
            .faults = {.outOfRange = either(isOutside, outOfRange), .byZero = guarded(inner.faults.byZero)}};
  }

  Facts facts_;
  const LiveArrays &arrays_;
  std::vector<Expr> &products_;
  TotalScope *outer_;
  Expr index_;
  std::unordered_map<Expr, Total> done_;
};

} // namespace moa
