#include "compiler/lower/cpu/vectorize.h"

#include "compiler/onf/intrinsics.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"

#include "compiler/onf/statements.h"
#include "compiler/symbolic/rebuild.h"
#include <map>

namespace moa::onf {
namespace {

Expr laneNumbers(Type type, int width, std::int64_t step) {
  return intrinsics::iota(integerConstant(type, step), width);
}

class Vectorizer {
public:
  Vectorizer(const Lanes &lanes, const Substitution &given) : lanes_(lanes), given_(given), done_(given) {}

  Expr widen(Expr value) {
    if (const auto known = done_.find(value); known != done_.end()) {
      return known->second;
    }
    const Expr result = varies(value) ? widenVarying(value) : intrinsics::splat(value, lanes_.width);
    done_.emplace(value, result);
    return result;
  }

private:
  bool varies(Expr value) const {
    return value.uses(lanes_.index) ||
           std::ranges::any_of(given_, [&](const auto &entry) { return value.uses(entry.first); });
  }

  std::optional<std::int64_t> slopeOf(Expr index) const {
    const std::optional<Linear> linear = linearIn(index, lanes_.index);
    return linear && isConstant(linear->slope) ? std::optional(linear->slope.integer()) : std::nullopt;
  }

  Expr widenVarying(Expr value) {
    if (value.op() == Op::Load) {
      return widenLoad(value);
    }
    if (value.type() == Type::Index) {
      const std::optional<std::int64_t> slope = slopeOf(value);
      return slope ? intrinsics::splat(value, lanes_.width) + laneNumbers(Type::Index, lanes_.width, *slope)
                   : gather(value);
    }
    if (isComparison(value.op()) && value[0].type() == Type::Index) {
      return compareIndices(value);
    }
    // A clamped load may be out of range in the lanes where its guard is false.
    const auto isClamped = [&](Expr access) { return slopeOf(access[0]) != 1; };
    if (isExtentGuard(value) && varies(value[0]) && std::ranges::any_of(collect(value[1], Op::Load), isClamped)) {
      return gather(value);
    }
    std::vector<Expr> operands;
    for (const Expr operand : value.operands()) {
      const bool isUniformCondition = value.op() == Op::Select && operands.empty() && !varies(operand);
      operands.push_back(isUniformCondition ? operand : widen(operand));
    }
    if (hasVectorForm(value)) {
      return withOperands(value, operands);
    }
    return eachLane([&](int lane) {
      std::vector<Expr> scalars;
      scalars.reserve(operands.size());
      for (std::size_t position = 0; position < operands.size(); ++position) {
        scalars.push_back(varies(value[position]) ? intrinsics::lane(operands[position], lane) : value[position]);
      }
      return withOperands(value, scalars);
    });
  }

  Expr widenLoad(Expr access) const {
    const std::optional<std::int64_t> slope = slopeOf(access[0]);
    if (slope == 1) {
      return load(access.name(), access.type(), {access[0], lanes_.count}, lanes_.width);
    }
    if (slope == -1 && isConstant(lanes_.count, lanes_.width)) {
      return intrinsics::reverse(
          load(access.name(), access.type(), {access[0] - (lanes_.width - 1), lanes_.count}, lanes_.width));
    }
    return gather(access);
  }

  /// Only the distance to the first lane that differs matters, and that fits in the narrow lanes of a mask.
  Expr compareIndices(Expr comparison) const {
    constexpr std::int64_t steepest = 1 << 20;
    const Expr difference = comparison[1] - comparison[0];
    const std::optional<std::int64_t> slope = slopeOf(difference);
    if (!slope || std::abs(*slope) > steepest) {
      return gather(comparison);
    }
    const std::int64_t reach = (std::abs(*slope) + 1) * lanes_.width;
    const Expr near = minimum(maximum(difference, indexConstant(-reach)), indexConstant(reach));
    return binary(comparison.op(), laneNumbers(Type::I32, lanes_.width, -*slope),
                  intrinsics::splat(cast(Type::I32, near), lanes_.width));
  }

  /// The lanes that do not exist repeat the last that does.
  Expr gather(Expr value) const {
    return eachLane([&](int lane) {
      const Expr step = lane == 0 ? indexConstant(0) : minimum(indexConstant(lane), lanes_.count - 1);
      return substitute(value, {{lanes_.index, lanes_.index + step}});
    });
  }

  Expr eachLane(const std::function<Expr(int)> &valueAt) const {
    std::vector<Expr> scalars;
    scalars.reserve(static_cast<std::size_t>(lanes_.width));
    for (int lane = 0; lane < lanes_.width; ++lane) {
      scalars.push_back(valueAt(lane));
    }
    return intrinsics::vector(scalars);
  }

  const Lanes &lanes_;
  const Substitution &given_;
  Substitution done_;
};

std::string_view foldName(Op reducer, Type type) {
  if (type == Type::Bool) {
    return reducer == Op::And || reducer == Op::Min ? "fold_and" : "fold_or";
  }
  return reducer == Op::Add        ? "fold_add"
         : reducer == Op::Multiply ? "fold_mul"
         : reducer == Op::Min      ? "fold_min"
                                   : "fold_max";
}

} // namespace

bool hasVectorForm(Expr node) {
  switch (node.op()) {
  case Op::Cast:
    return !isFloat(node[0].type()) || !isInteger(node.type());
  case Op::Log:
  case Op::Erf:
    return node.type() == Type::F32;
  case Op::FloorDivide:
  case Op::Modulo:
  case Op::Power:
  case Op::Floor:
  case Op::Sin:
  case Op::Cos:
  case Op::Intrinsic:
    return false;
  default:
    return true;
  }
}

Expr vectorize(Expr value, const Lanes &lanes, const Substitution &given) {
  return lanes.width == 1 ? substitute(value, given) : Vectorizer(lanes, given).widen(value);
}

Expr liveLanes(const Lanes &lanes) {
  return less(laneNumbers(Type::I32, lanes.width, 1), intrinsics::splat(cast(Type::I32, lanes.count), lanes.width));
}

bool fusesTerm(Op reducer, Expr term) {
  return reducer == Op::Add && isFloat(term.type()) && term.op() == Op::Multiply && term.lanes() > 1;
}

Expr accumulated(Op reducer, Expr accumulator, Expr term) {
  if (fusesTerm(reducer, term)) {
    return intrinsics::fma(term[0], term[1], accumulator);
  }
  return binary(reducer, accumulator, term);
}

std::vector<Expr> foldLanes(Op reducer, std::vector<Expr> vectors) {
  const int width = vectors.front().lanes();
  const Type type = vectors.front().type();
  // Shuffles within 16 bytes are the cheap ones on every machine, so those come first.
  const int cheapSpan = 16 / std::max(byteSize(type), byteSize(Type::I32));
  for (int folded = 1; folded < width; folded *= 2) {
    const Expr unit = indexConstant(folded < cheapSpan ? 1 : cheapSpan);
    std::vector<Expr> halved;
    for (std::size_t position = 0; position < vectors.size(); position += 2) {
      const Expr second = vectors[std::min(position + 1, vectors.size() - 1)];
      halved.push_back(intrinsic(foldName(reducer, type), type, width, {vectors[position], second, unit}));
    }
    vectors = std::move(halved);
  }
  return vectors;
}

void useVectorFunctions(Block &block, const Plan &plan) {
  // Every machine has vectors of 16 bytes.
  constexpr int vectorBytes = 16;
  const auto hasTwoForms = [](Expr node) {
    return node.lanes() == 1 && isApproximated(node.op()) && hasVectorForm(node);
  };
  Substitution done;
  for (const auto *definitions : {&plan.definitions, &plan.overwrites}) {
    for (const Definition &definition : *definitions) {
      for (const Expr node :
           definition.isChecked ? nodesBottomUp(definition.body, [](Expr) { return true; }) : std::vector<Expr>()) {
        if (hasTwoForms(node) && !readsMemory(node)) {
          done.emplace(node, node);
        }
      }
    }
  }
  changeOperands(block, [&](Expr operand) {
    return rebuild(
        operand, done, [](Expr node) { return node.type() == Type::Index && !hasCostlyIndex(node) ? node : Expr(); },
        [&](Expr node, std::span<const Expr> operands) {
          return hasTwoForms(node)
                     ? intrinsics::lane(
                           unary(node.op(), intrinsics::splat(operands[0], vectorBytes / byteSize(node.type()))), 0)
                     : withOperands(node, operands);
        });
  });
}

} // namespace moa::onf
