#include "compiler/program/masks.h"

#include "compiler/symbolic/evaluate.h"
#include "compiler/symbolic/rebuild.h"

#include <cmath>
#include <numeric>

namespace moa {
namespace {

bool isInfinite(Expr value) { return isConstant(value) && isFloat(value.type()) && std::isinf(value.real()); }

/// Whether `value` is known before the stream starts.
bool precedes(Expr value, const Step &stream) {
  return std::ranges::none_of(collect(value, Op::Load), [&](Expr access) {
    return std::ranges::count(stream.stages, access.name(), &Stage::array) > 0 ||
           std::ranges::any_of(stream.locals, [&](const Local &local) { return local.stage.array == access.name(); });
  });
}

/// `operand` vanishes beside `hidden`, as x does from `0 * x` and `-inf - x`, provided that `holds`.
struct Absorption {
  Expr operand;
  Expr hidden;
  Expr holds;
  bool scalesInfinity = false;
};

/// What the terms of a stream come to where `condition` is false.
struct Mask {
  const Step &stream;
  Expr condition;
  /// The sign that a scale is taken to have if it is no number.
  double sign = 1;
  std::vector<Absorption> absorptions = {};
  Substitution done = {{condition, boolConstant(false)}, {negation(condition), boolConstant(true)}};

  bool hides(Expr term, Op reducer) {
    const Expr value = rebuild(
        term, done, [&](Expr node) { return node.op() != Op::Load && node.uses(stream.along->index) ? Expr() : node; },
        [&](Expr node, std::span<const Expr> operands) { return folded(node, operands); });
    return value == identityOf(reducer, term.type()) || (reducer == Op::Add && isConstant(value, 0));
  }

  Expr folded(Expr node, std::span<const Expr> operands) {
    const auto isNumber = [](Expr operand) { return isConstant(operand); };
    const Expr rebuilt = withOperands(node, operands);
    if (!isArithmetic(node.op()) || std::ranges::none_of(operands, isNumber)) {
      return rebuilt;
    }
    if (std::ranges::all_of(operands, isNumber)) {
      const Expr number = constantOf(node.type(), evaluate(rebuilt, {}));
      // The sign of 1 / 0 hangs on that of the zero, which is not followed.
      return isInfinite(number) && std::ranges::none_of(operands, isInfinite) ? node : number;
    }
    const std::size_t side = isConstant(operands[0]) ? 0 : 1;
    const Expr number = absorbed(node.op(), side, operands[side], {operands[1 - side], node[side]});
    return number ? number : rebuilt;
  }

  /// The result of `op`, which has `number` on that side, if the other operand does not change it.
  Expr absorbed(Op op, std::size_t side, Expr number, Absorption other) {
    const bool scales = op == Op::Multiply || (op == Op::Divide && side == 0);
    const bool shifts = op == Op::Add || op == Op::Subtract;
    if (isInfinite(number) ? !scales && !shifts : !scales || !isConstant(number, 0)) {
      return {};
    }
    const Expr zero = realConstant(number.type(), 0);
    other.holds = equal(other.operand * zero, zero);
    other.scalesInfinity = scales && isInfinite(number);
    if (other.scalesInfinity) {
      // A scale with an element for each term would cost as much to test as the terms do to compute.
      const auto lacks = [&](Expr index) { return index.serial() != 0 && !other.operand.uses(index); };
      if (!precedes(other.operand, stream) || std::ranges::none_of(condition.freeVariables(), lacks)) {
        return {};
      }
      other.holds = both(other.holds, sign > 0 ? less(zero, other.operand) : less(other.operand, zero));
    } else if (op == Op::Divide) {
      other.holds = both(other.holds, binary(Op::NotEqual, other.operand, zero));
    }
    absorptions.push_back(other);
    const bool flips = other.scalesInfinity ? sign < 0 : op == Op::Subtract && side == 1;
    return flips ? unary(Op::Negate, number) : number;
  }
};

/// The term of each stage, with the formulas of the locals that are maps in place of their loads.
std::vector<Expr> wholeTermsOf(const Step &stream) {
  Substitution maps;
  for (const Local &local : stream.locals) {
    if (!local.along) {
      maps.emplace(elementOf(local.stage), substitute(local.stage.body, maps));
    }
  }
  return mapped(stream.stages, [&](const Stage &stage) { return substitute(stage.body, maps); });
}

/// Whether `condition` can be false all along one end of the range.
bool cutsAnEnd(Expr condition, const Range &along) {
  const Range visible = partWhere(holdsInBox(condition, {}, false, Facts()), along, along);
  return visible.begin != along.begin || visible.end != along.end;
}

std::vector<Expr> conditionsIn(const std::vector<Expr> &terms, const Range &along) {
  // Each takes a walk over all the terms.
  constexpr std::size_t mostConditions = 32;
  std::vector<Expr> conditions;
  const auto offer = [&](Expr condition) {
    if (conditions.size() < mostConditions && !contains(conditions, condition) && cutsAnEnd(condition, along)) {
      conditions.push_back(condition);
    }
  };
  for (const Expr term : terms) {
    visit(term, [&](Expr node) {
      if (!node.uses(along.index) || node.op() == Op::Load) {
        return false;
      }
      // The parts of a conjunction are masks of their own.
      const bool compares = isComparison(node.op()) && node[0].type() == Type::Index;
      if (compares || node.op() == Op::Or) {
        offer(node);
      }
      if (compares || node.op() == Op::And) {
        offer(negation(node));
      }
      return true;
    });
  }
  return conditions;
}

std::vector<Mask> findMasks(const Step &stream) {
  const std::vector<Expr> terms = wholeTermsOf(stream);
  std::vector<Mask> masks;
  for (const Expr condition : conditionsIn(terms, *stream.along)) {
    for (const double sign : {1, -1}) {
      Mask mask{stream, condition, sign};
      std::size_t hidden = 0;
      while (hidden < terms.size() && mask.hides(terms[hidden], stream.stages[hidden].reducer)) {
        ++hidden;
      }
      if (hidden == terms.size()) {
        masks.push_back(mask);
      }
      if (hidden == terms.size() || std::ranges::none_of(mask.absorptions, &Absorption::scalesInfinity)) {
        break;
      }
    }
  }
  return masks;
}

/// Unset if the operand is the term's own data, which the mask hides with it.
std::optional<Premise> premiseOf(const Absorption &absorption, const Step &stream, const Program &program) {
  const Expr operand = absorption.operand;
  const auto isResult = [&](Expr access) { return !program.arrays.at(access.name()).isInput; };
  const bool isEarlierResult =
      isFloat(operand.type()) && precedes(operand, stream) && std::ranges::any_of(collect(operand, Op::Load), isResult);
  if (!absorption.scalesInfinity && !isEarlierResult) {
    return std::nullopt;
  }
  const std::vector<Range> all = allRangesOf(stream);
  const Premise premise{absorption.holds, rangesNeededBy(operand, all, program)};
  if (absorption.scalesInfinity) {
    const bool isReadable = loadsStayInRange(operand, factsWithin(program.facts, premise.ranges), program);
    return isReadable ? premise : Premise{boolConstant(false), {}};
  }
  const auto isShared = [&](const Range &range) { return absorption.hidden.uses(range.index); };
  const bool isSmaller = usesEveryIndex(absorption.hidden, premise.ranges) &&
                         std::ssize(premise.ranges) < std::ranges::count_if(all, isShared);
  return isSmaller ? std::optional(premise) : std::nullopt;
}

} // namespace

std::vector<Expr> masksOf(const Step &stream) { return mapped(findMasks(stream), &Mask::condition); }

Expr visibleWhere(const Step &stream) {
  const std::vector<Expr> masks = masksOf(stream);
  return std::accumulate(masks.begin(), masks.end(), boolConstant(true), both);
}

std::vector<Premise> premisesOfMasks(const Step &stream, const Program &program) {
  std::vector<Premise> premises;
  for (const Mask &mask : findMasks(stream)) {
    for (const Absorption &absorption : mask.absorptions) {
      const std::optional<Premise> premise = premiseOf(absorption, stream, program);
      if (premise && std::ranges::count(premises, premise->holds, &Premise::holds) == 0) {
        premises.push_back(*premise);
      }
    }
  }
  return premises;
}

} // namespace moa
