#pragma once

#include "compiler/program/fold.h"
#include "compiler/symbolic/traits.h"
#include "compiler/symbolic/walk.h"

#include <cmath>

// Note: the streaming rule.
//
// A sum over l whose term reads m, the result of an earlier reduction over l, seems to need a second pass. It does
// not if the term is G(l) * H(m): H leaves the sum. The one factor that may mix l and m is exp(f(u(l), m)), with f
// linear in u. It equals exp(c * (u(l) - M)) * exp(f(M, m)) for any M, and with M the extreme of u so far nothing
// overflows. When M moves, the sum so far is multiplied by exp(c * (M - M')); the same factor weighs the partial sums
// of two chunks against each other. Weights that are divided by their total and are no exponentials are kept in range
// likewise, by dividing them by the largest so far. A product or power of exponentials in one u is repaired by that
// product or power of their factors. term_range.h says when all this loses nothing.

namespace moa {

/// The conditions of the selections around a part of a term. Where one is false, the part is not in the term.
struct Enclosure {
  /// Those that use the stream's index, and the others.
  Expr mask = boolConstant(true);
  Expr gate = boolConstant(true);

  friend bool operator==(const Enclosure &, const Enclosure &) = default;
};

/// `exp(argument)`, where the argument is linear in `varying`, its one part that uses the stream's index.
struct Exponential {
  Expr argument;
  Expr varying;
  /// How far the argument moves when `varying` moves by the variable `step`.
  Expr change;
  Expr step;
  /// The factor as the spec has it.
  Expr written;
  Enclosure within;
  /// The variable that stands for it in the term's inner part, and the power that the term has of it.
  Expr weight;
  double power = 1;
};

struct OuterFactor {
  Op op = Op::Multiply;
  Expr value;
  Enclosure within;
  /// `value` under the powers that stand around it.
  Expr raised = value;
};

/// A term as `inner`, or 0 where `gate` is false, times or over each of `outer`.
struct FactoredTerm {
  /// Reads no result of the stream.
  Expr inner;
  std::vector<OuterFactor> outer;
  Expr gate;
  /// All vary with the same part.
  std::vector<Exponential> exponentials;
  /// If the term does not factor: the smallest part that has both the index and a result in it and does not.
  Expr obstacle;

  [[nodiscard]] bool isLinearInWeight() const {
    return exponentials.empty() || (exponentials.size() == 1 && exponentials.front().power == 1);
  }
};

class TermFactorer {
public:
  /// `results` names the arrays that are known only once the stream has ended.
  TermFactorer(Expr term, Expr index, const std::set<std::string> &results)
      : index_(index), one_(realConstant(term.type(), 1)), zero_(realConstant(term.type(), 0)) {
    result_.gate = boolConstant(true);
    for (const Expr node : nodesBottomUp(term, readsMemory)) {
      if ((node.op() == Op::Load && results.contains(node.name())) ||
          std::ranges::any_of(node.operands(), [&](Expr operand) { return dependent_.contains(operand); })) {
        dependent_.insert(node);
      }
    }
    result_.inner = strip(term);
    // Weights so far exceed the final ones, so `(w * v) * (w * v)` could overflow where the spec's terms do not.
    if (!result_.isLinearInWeight() && degreeInData_ > 1) {
      fail(term);
    }
  }

  [[nodiscard]] const FactoredTerm &result() const { return result_; }

private:
  /// `value` without its outer factors.
  Expr strip(Expr value) {
    if (!dependent_.contains(value)) {
      degreeInData_ += value.uses(index_) ? power_ : 0;
      return value;
    }
    if (!value.uses(index_)) {
      result_.outer.push_back({Op::Multiply, value, within_});
      return one_;
    }
    if (result_.obstacle || ++parts_ > mostParts) {
      return fail(value);
    }
    switch (value.op()) {
    case Op::Multiply: {
      const Expr left = strip(value[0]);
      const Expr right = strip(value[1]);
      return left == one_ ? right : right == one_ ? left : left * right;
    }
    case Op::Divide:
      return stripQuotient(value);
    case Op::Negate:
      return unary(Op::Negate, strip(value[0]));
    case Op::Select:
      return stripSelection(value);
    case Op::Exp:
      return stripExponential(value, value[0]);
    case Op::Power:
      if (isConstant(value[0]) && value[0].real() > 1 && std::isfinite(value[0].real())) {
        return stripExponential(value, value[1] * realConstant(value.type(), std::log(value[0].real())));
      }
      return isConstant(value[1]) ? stripPower(value, value[1].real()) : fail(value);
    case Op::Sqrt:
      return stripPower(value, 0.5);
    case Op::Abs:
      return stripPower(value, 1);
    default:
      return fail(value);
    }
  }

  /// For a function with f(a * b) = f(a) * f(b), of a weight.
  Expr stripPower(Expr value, double power) {
    // A lower power would show the weights that underflow in the spec, and not in the stream.
    constexpr double leastPower = 0.25;
    const double outside = std::exchange(power_, power_ * power);
    const std::size_t weights = result_.exponentials.size();
    const std::size_t factors = result_.outer.size();
    const Expr base = power_ >= leastPower && std::isfinite(power_) ? strip(value[0]) : one_;
    power_ = outside;
    const auto raise = [&](Expr part) {
      return value.op() == Op::Power ? binary(Op::Power, part, value[1]) : unary(value.op(), part);
    };
    for (OuterFactor &factor : std::span(result_.outer).subspan(factors)) {
      factor.raised = raise(factor.raised);
    }
    return result_.exponentials.size() > weights ? raise(base) : fail(value);
  }

  Expr stripQuotient(Expr value) {
    if (!dependent_.contains(value[1])) {
      return binary(Op::Divide, strip(value[0]), strip(value[1]));
    }
    if (value[1].uses(index_)) {
      return fail(value);
    }
    const Expr inner = strip(value[0]);
    result_.outer.push_back({Op::Divide, value[1], within_});
    return inner;
  }

  Expr stripSelection(Expr value) {
    // This is how `pow(x, 0.5)` is spelled. No weight is -inf.
    if (value[0].op() == Op::Equal && isConstant(value[0][1], -HUGE_VAL) && value[0][0].type() == value.type() &&
        value[2] == unary(Op::Abs, unary(Op::Sqrt, value[0][0])) && !isConstant(value[1], 0)) {
      const double before = degreeInData_;
      const Expr root = strip(value[2]);
      return degreeInData_ == before ? root : fail(value);
    }
    const bool keepsTrue = isConstant(value[2], 0);
    if (!keepsTrue && !isConstant(value[1], 0)) {
      return fail(value);
    }
    const Expr condition = keepsTrue ? value[0] : negation(value[0]);
    const Expr kept = value[keepsTrue ? 1 : 2];
    const bool isMask = condition.uses(index_);
    if (isMask && dependent_.contains(condition)) {
      return fail(condition);
    }
    const Enclosure outside = within_;
    Expr &enclosing = isMask ? within_.mask : within_.gate;
    enclosing = both(enclosing, condition);
    const Expr inner = strip(kept);
    within_ = outside;
    result_.gate = isMask ? result_.gate : both(result_.gate, condition);
    return isMask ? select(condition, inner, zero_) : inner;
  }

  Expr stripExponential(Expr value, Expr argument) {
    dependent_.insert(argument);
    Exponential exponential{.argument = argument,
                            .step = freshVariable("step", value.type()),
                            .written = value,
                            .within = within_,
                            .weight = freshVariable("weight", value.type()),
                            .power = power_};
    exponential.change = changeOf(argument, exponential);
    result_.exponentials.push_back(exponential);
    return exponential.varying == result_.exponentials.front().varying ? exponential.weight : fail(value);
  }

  /// Follows `value` down to its one varying part. Two such parts could be joined only by adding them out of order,
  /// which would lose the small one beside a large one that the spec cancels first.
  Expr changeOf(Expr value, Exponential &exponential) {
    if (!dependent_.contains(value)) {
      exponential.varying = value;
      return exponential.step;
    }
    const Op op = value.op();
    if (op == Op::Negate) {
      return unary(op, changeOf(value[0], exponential));
    }
    if (value.operands().size() != 2 || value[0].uses(index_) == value[1].uses(index_)) {
      return fail(value);
    }
    const std::size_t side = value[0].uses(index_) ? 0 : 1;
    if (op == Op::Add || op == Op::Subtract) {
      const Expr change = changeOf(value[side], exponential);
      return op == Op::Subtract && side == 1 ? unary(Op::Negate, change) : change;
    }
    const bool scales = op == Op::Multiply || (op == Op::Divide && side == 0);
    if (!scales || dependent_.contains(value[1 - side])) {
      return fail(value);
    }
    const Expr change = changeOf(value[side], exponential);
    return side == 0 ? binary(op, change, value[1]) : value[0] * change;
  }

  Expr fail(Expr part) {
    result_.obstacle = result_.obstacle ? result_.obstacle : part;
    return one_;
  }

  /// The term is a DAG and this walk follows every path, so it is cut short.
  static constexpr int mostParts = 64;

  Expr index_;
  Expr one_;
  Expr zero_;
  ExprSet dependent_;
  Enclosure within_;
  /// The power that the term has of the part being stripped.
  double power_ = 1;
  double degreeInData_ = 0;
  FactoredTerm result_;
  int parts_ = 0;
};

} // namespace moa
