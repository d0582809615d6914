#include "compiler/symbolic/evaluate.h"

#include "compiler/support/error.h"
#include "compiler/support/mapped.h"
#include "compiler/symbolic/expr_map.h"
#include <vector>

namespace moa {
namespace {

/// Evaluates under one value of one reduction index, or under none.
class ScalarEvaluator {
public:
  explicit ScalarEvaluator(const Environment &environment) : environment_(environment) {}

  Scalar valueOf(Expr node) {
    if (isConstant(node)) {
      return scalarOf(node);
    }
    if (outer_ != nullptr && !node.uses(index_)) {
      return outer_->valueOf(node);
    }
    return remembered(done_, node, [&] { return compute(node); });
  }

private:
  Scalar compute(Expr node) {
    switch (node.op()) {
    case Op::Variable:
      if (const auto bound = environment_.variables.find(node); bound != environment_.variables.end()) {
        return bound->second;
      }
      [[fallthrough]];
    case Op::Intrinsic:
      throw InternalError("no value for " + node.name());
    case Op::Load:
      return read(node);
    case Op::Cast:
      return applyCast(node.type(), node[0].type(), valueOf(node[0]));
    case Op::Select:
      return valueOf(node[valueOf(node[0]).integer != 0 ? 1 : 2]);
    case Op::Reduce:
      return accumulate(node);
    default:
      const Scalar first = valueOf(node[0]);
      return node.operands().size() == 1 ? applyUnary(node.op(), node.type(), first)
                                         : applyBinary(node.op(), node[0].type(), first, valueOf(node[1]));
    }
  }

  Scalar read(Expr element) {
    if (!environment_.read) {
      throw InternalError("no value for " + element.name());
    }
    return environment_.read(element,
                             mapped(element.operands(), [this](Expr index) { return valueOf(index).integer; }));
  }

  Scalar accumulate(Expr reduction) {
    Scalar total = scalarOf(identityOf(reduction.reducer(), reduction.type()));
    const std::int64_t extent = valueOf(reduction[1]).integer;
    ScalarEvaluator inner(environment_);
    inner.outer_ = this;
    inner.index_ = reduction[0];
    for (std::int64_t position = 0; position < extent; ++position) {
      inner.done_ = {{inner.index_, {.integer = position}}};
      total = applyBinary(reduction.reducer(), reduction.type(), total, inner.valueOf(reduction[2]));
    }
    return total;
  }

  const Environment &environment_;
  ScalarEvaluator *outer_ = nullptr;
  Expr index_;
  std::unordered_map<Expr, Scalar> done_;
};

} // namespace

Scalar evaluate(Expr value, const Environment &environment) { return ScalarEvaluator(environment).valueOf(value); }

std::int64_t evaluateInteger(Expr value, const std::unordered_map<Expr, std::int64_t> &variables) {
  Environment environment;
  for (const Expr variable : value.freeVariables()) {
    if (const auto bound = variables.find(variable); bound != variables.end()) {
      environment.variables[variable] = {.integer = bound->second};
    }
  }
  return evaluate(value, environment).integer;
}

} // namespace moa
