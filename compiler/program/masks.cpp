#include "compiler/program/masks.h"

#include "compiler/symbolic/nodes.h"
#include "compiler/symbolic/traits.h"

#include <algorithm>
#include <limits>

namespace moa {
namespace {

/// What a value is known to be for all finite data.
enum class Absorbed : std::uint8_t { Unknown, Zero, MinusInfinity };

bool isPositiveScale(Expr value) {
  // The root of a size is 0 only where there is nothing to scale.
  const bool isRootOfSize =
      value.op() == Op::Sqrt && collect(value, Op::Load).empty() &&
      std::ranges::all_of(value.freeVariables(), [](Expr size) { return size.type() == Type::Index; });
  return isRootOfSize || (isConstant(value) && isFloat(value.type()) && value.real() > 0);
}

Absorbed absorbedBy(Expr node, const ExprMap<Absorbed> &known) {
  const auto is = [&](std::size_t operand, Absorbed kind) { return known.at(node[operand]) == kind; };
  const auto when = [](bool holds, Absorbed kind) { return holds ? kind : Absorbed::Unknown; };
  constexpr Absorbed zero = Absorbed::Zero;
  constexpr Absorbed bottom = Absorbed::MinusInfinity;
  switch (node.op()) {
  case Op::Constant:
    return isConstant(node, 0) ? zero : when(isConstant(node, -std::numeric_limits<double>::infinity()), bottom);
  case Op::Add:
    return is(0, zero) && is(1, zero) ? zero : when(is(0, bottom) || is(1, bottom), bottom);
  case Op::Subtract:
    return when(is(0, bottom) && !is(1, bottom), bottom);
  case Op::Multiply:
    if (is(0, bottom) || is(1, bottom)) {
      return when(isPositiveScale(node[0]) || isPositiveScale(node[1]), bottom);
    }
    return when(is(0, zero) || is(1, zero), zero);
  case Op::Divide:
    return is(0, zero) && !is(1, zero) ? zero : when(is(0, bottom) && isPositiveScale(node[1]), bottom);
  case Op::Negate:
    return when(is(0, zero), zero);
  case Op::Exp:
    return when(is(0, bottom), zero);
  case Op::Cast:
    return isFloat(node.type()) ? known.at(node[0]) : when(is(0, zero), zero);
  case Op::Select:
    if (node[0].op() == Op::Equal && known.at(node[0][0]) == zero && known.at(node[0][1]) == zero) {
      return known.at(node[1]);
    }
    return when(known.at(node[1]) == known.at(node[2]), known.at(node[1]));
  default:
    return Absorbed::Unknown;
  }
}

bool isNeutral(Expr term, Op reducer) {
  ExprMap<Absorbed> known;
  for (const Expr node : nodesBottomUp(term, [](Expr) { return true; })) {
    known.emplace(node, absorbedBy(node, known));
  }
  return term == identityOf(reducer, term.type()) || (reducer == Op::Add && known.at(term) == Absorbed::Zero) ||
         (reducer == Op::Max && known.at(term) == Absorbed::MinusInfinity);
}

/// The term of each stage, with the formulas of the locals that are maps in place of their loads.
std::vector<Expr> wholeTermsOf(const Step &stream) {
  Substitution maps;
  for (const Local &local : stream.locals) {
    if (!local.along) {
      maps.emplace(elementOf(local.stage), substitute(local.stage.body, maps));
    }
  }
  std::vector<Expr> terms;
  terms.reserve(stream.stages.size());
  for (const Stage &stage : stream.stages) {
    terms.push_back(substitute(stage.body, maps));
  }
  return terms;
}

/// Whether `value` is known before the stream starts, and is more than a formula in the inputs.
bool isEarlierResult(Expr value, const Step &stream, const Program &program) {
  const std::vector<Expr> loads = collect(value, Op::Load);
  const auto isOwn = [&](Expr access) {
    return std::ranges::count(stream.stages, access.name(), &Stage::array) > 0 ||
           std::ranges::any_of(stream.locals, [&](const Local &local) { return local.stage.array == access.name(); });
  };
  return std::ranges::none_of(loads, isOwn) &&
         std::ranges::any_of(loads, [&](Expr access) { return !program.arrays.at(access.name()).isInput; });
}

} // namespace

Expr visibleWhere(const Step &stream) {
  // Each takes a walk over all the terms.
  constexpr std::size_t mostCandidates = 32;
  const std::vector<Expr> terms = wholeTermsOf(stream);
  std::vector<Expr> candidates;
  for (const Expr term : terms) {
    visit(term, [&](Expr node) {
      const bool compares = (node.op() == Op::Less || node.op() == Op::LessEqual) && node[0].type() == Type::Index;
      if (compares && node.uses(stream.along->index) && candidates.size() < mostCandidates &&
          std::ranges::find(candidates, node) == candidates.end()) {
        candidates.push_back(node);
        candidates.push_back(negation(node));
      }
      return node.op() != Op::Load;
    });
  }
  Expr visible = boolConstant(true);
  for (const Expr condition : candidates) {
    const Substitution hidden = {{condition, boolConstant(false)}, {negation(condition), boolConstant(true)}};
    bool neutral = true;
    for (std::size_t position = 0; neutral && position < terms.size(); ++position) {
      neutral = isNeutral(substitute(terms[position], hidden), stream.stages[position].reducer);
    }
    visible = neutral ? both(visible, condition) : visible;
  }
  return visible;
}

std::vector<Expr> masksOf(const Step &stream) {
  std::vector<Expr> conditions;
  visit(visibleWhere(stream), [&](Expr node) {
    if (isComparison(node.op())) {
      conditions.push_back(node);
    }
    return node.op() == Op::And;
  });
  return conditions;
}

std::vector<Premise> premisesOfMasks(const Step &stream, const Program &program) {
  ExprSet masked;
  for (const Expr mask : masksOf(stream)) {
    masked.insert(mask);
    masked.insert(negation(mask));
  }
  std::vector<Premise> premises;
  const auto require = [&](Expr result, Expr hidden, bool divides) {
    const Expr zero = realConstant(result.type(), 0);
    const Expr isFinite = equal(result * zero, zero);
    const Premise premise{divides ? both(isFinite, binary(Op::NotEqual, result, zero)) : isFinite,
                          rangesNeededBy(result, allRangesOf(stream), program)};
    // A value that is as large as the hidden one is the term's own data, which the mask hides with it.
    const auto isShared = [&](const Range &range) { return hidden.uses(range.index); };
    if (std::ranges::all_of(premise.ranges, isShared) &&
        std::ssize(premise.ranges) < std::ranges::count_if(allRangesOf(stream), isShared) &&
        std::ranges::count(premises, premise.holds, &Premise::holds) == 0) {
      premises.push_back(premise);
    }
  };
  for (const Expr node : nodesBottomUp(wholeTermsOf(stream), [](Expr part) { return part.op() != Op::Load; })) {
    const auto isMasked = [&](Expr operand) { return masked.contains(operand); };
    if (std::ranges::none_of(node.operands(), isMasked)) {
      continue;
    }
    masked.insert(node);
    for (std::size_t side = 0; isFloat(node.type()) && node.op() >= Op::Add && node.op() <= Op::Divide && side < 2;
         ++side) {
      if (!isMasked(node[side]) && isEarlierResult(node[side], stream, program)) {
        require(node[side], node[1 - side], node.op() == Op::Divide && side == 1);
      }
    }
  }
  return premises;
}

Expr slackOf(Expr mask, const std::vector<Range> &box, bool largest) {
  Expr slack = mask[1] - mask[0] - (mask.op() == Op::Less ? 1 : 0);
  for (const Range &side : box) {
    const std::optional<Linear> linear = linearIn(slack, side.index);
    if (linear && isConstant(linear->slope)) {
      slack = substitute(slack, {{side.index, (linear->slope.integer() > 0) == largest ? side.end - 1 : side.begin}});
    }
  }
  return slack;
}

Range whereNotNegative(const Linear &slack, Range range) {
  if (slack.slope.integer() < 0) {
    range.end = minimum(range.end, floorDivide(slack.rest, slack.slope * -1) + 1);
  } else if (slack.slope.integer() > 0) {
    range.begin = maximum(range.begin, ceilDivide(slack.rest * -1, slack.slope));
  }
  return range;
}

} // namespace moa
