#include "compiler/program/streams/streaming_rule.h"

#include <cmath>
#include <unordered_set>

namespace moa {
namespace {

class TermFactorer {
public:
  TermFactorer(Expr term, Expr index, const std::set<std::string> &results)
      : index_(index), one_(realConstant(term.type(), 1)), zero_(realConstant(term.type(), 0)) {
    result_.gate = boolConstant(true);
    rewrite(term, [&](Expr node) {
      bool reads = node.op() == Op::Load && results.contains(node.name());
      for (const Expr operand : node.operands()) {
        reads = reads || dependent_.contains(operand);
      }
      if (reads) {
        dependent_.insert(node);
      }
      return node;
    });
    result_.inner = strip(term);
  }

  std::variant<FactoredTerm, Obstacle> result() const {
    if (obstacle_) {
      return Obstacle{obstacle_};
    }
    return result_;
  }

private:
  /// `value` without its outer factors.
  Expr strip(Expr value) {
    if (!dependent_.contains(value)) {
      return value;
    }
    if (!value.uses(index_)) {
      result_.outer.push_back({Op::Multiply, value, within_});
      return one_;
    }
    if (obstacle_ || ++parts_ > mostParts) {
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
      return fail(value);
    default:
      return fail(value);
    }
  }

  Expr stripQuotient(Expr value) {
    if (!dependent_.contains(value[1])) {
      return binary(Op::Divide, strip(value[0]), value[1]);
    }
    if (value[1].uses(index_)) {
      return fail(value);
    }
    const Expr inner = strip(value[0]);
    result_.outer.push_back({Op::Divide, value[1], within_});
    return inner;
  }

  Expr stripSelection(Expr value) {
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
    if (result_.exponential) {
      return fail(value);
    }
    dependent_.insert(argument);
    Exponential exponential{
        .argument = argument, .step = freshVariable("step", value.type()), .written = value, .within = within_};
    exponential.change = changeOf(argument, exponential);
    result_.exponential = exponential;
    result_.weight = freshVariable("weight", value.type());
    return result_.weight;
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
    return scales && !dependent_.contains(value[1 - side])
               ? binary(op, changeOf(value[side], exponential), value[1 - side])
               : fail(value);
  }

  Expr fail(Expr part) {
    obstacle_ = obstacle_ ? obstacle_ : part;
    return one_;
  }

  /// The term is a DAG and this walk follows every path, so it is cut short.
  static constexpr int mostParts = 64;

  Expr index_;
  Expr one_;
  Expr zero_;
  std::unordered_set<Expr> dependent_;
  Enclosure within_;
  FactoredTerm result_;
  Expr obstacle_;
  int parts_ = 0;
};

} // namespace

std::variant<FactoredTerm, Obstacle> factorTerm(Expr term, Expr index, const std::set<std::string> &results) {
  return TermFactorer(term, index, results).result();
}

Expr magnitudeOf(Expr weight) {
  return select(equal(weight, realConstant(weight.type(), 0)), identityOf(Op::Max, weight.type()),
                unary(Op::Abs, weight));
}

} // namespace moa
