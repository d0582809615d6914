#include "tools/audit/samples.h"

#include <algorithm>
#include <array>
#include <span>
#include <unordered_map>

namespace moa::audit {
namespace {

using Number = std::optional<std::int64_t>;

Number applyOperator(Expr formula, std::int64_t left, std::int64_t right) {
  std::int64_t result = 0;
  switch (formula.op()) {
  case Op::Add:
    return __builtin_add_overflow(left, right, &result) ? Number() : result;
  case Op::Subtract:
    return __builtin_sub_overflow(left, right, &result) ? Number() : result;
  case Op::Multiply:
    return __builtin_mul_overflow(left, right, &result) ? Number() : result;
  case Op::Intrinsic:
    return formula.name() == truncatedQuotient && right > 0 ? left / right : Number();
  default:
    break;
  }
  const auto constant = [&](std::int64_t value) {
    return formula[0].type() == Type::Bool ? boolConstant(value != 0) : indexConstant(value);
  };
  const Expr folded = formula.operands().size() == 1
                          ? withOperands(formula, std::array{constant(left)})
                          : withOperands(formula, std::array{constant(left), constant(right)});
  return isConstant(folded) ? folded.integer() : Number();
}

class Evaluator {
public:
  Evaluator(const Function &function, std::int64_t size, const Counters &counters)
      : function_(function), size_(size), counters_(counters) {}

  Number operator()(Expr formula) {
    if (const auto known = known_.find(formula); known != known_.end()) {
      return known->second;
    }
    return known_[formula] = compute(formula);
  }

private:
  [[nodiscard]] bool variesWithLoop(Expr formula) const {
    return std::ranges::any_of(function_.scopes,
                               [&](const Scope &scope) { return scope.index && formula.uses(scope.index); });
  }

  Number compute(Expr formula) {
    if (isConstant(formula)) {
      return formula.integer();
    }
    if (const auto counter = counters_.find(formula); counter != counters_.end()) {
      return counter->second;
    }
    const bool isOpaque = formula.op() == Op::Intrinsic && formula.name() != truncatedQuotient;
    if (isOpaque || formula.op() == Op::Load) {
      return std::nullopt;
    }
    if (formula.op() == Op::Variable) {
      return variesWithLoop(formula) ? Number() : size_;
    }
    const Number first = (*this)(formula[0]);
    if (formula.op() == Op::Select) {
      return first ? (*this)(formula[*first != 0 ? 1 : 2]) : Number();
    }
    const Number last = (*this)(formula.operands().back());
    return first && last ? applyOperator(formula, *first, *last) : Number();
  }

  const Function &function_;
  std::int64_t size_;
  const Counters &counters_;
  std::unordered_map<Expr, Number> known_;
};

constexpr std::int64_t leadingIterations = 3;
constexpr std::size_t mostSamples = 4096;

std::vector<std::int64_t> sampleIterations(const Function &function, const Scope &loop, std::int64_t size,
                                           const Counters &counters) {
  const Number begin = loop.begin ? evaluate(function, loop.begin, size, counters) : Number();
  const Number end = loop.end ? evaluate(function, loop.end, size, counters) : Number();
  const std::int64_t first = begin.value_or(0);
  // Where the data decides a bound, up to two iterations are taken to run, of those that are below the size.
  const std::int64_t last = begin && end ? *end : std::min(first + (2 * loop.step), size);
  const std::int64_t count = (last - first + loop.step - 1) / loop.step;
  std::vector<std::int64_t> iterations;
  iterations.reserve(leadingIterations + 1);
  for (std::int64_t taken = 0; taken < std::min(count, leadingIterations); ++taken) {
    iterations.push_back(first + (taken * loop.step));
  }
  if (count > leadingIterations) {
    iterations.push_back(first + ((count - 1) * loop.step));
  }
  return iterations;
}

} // namespace

std::optional<std::int64_t> evaluate(const Function &function, Expr formula, std::int64_t size,
                                     const Counters &counters) {
  return Evaluator(function, size, counters)(formula);
}

std::vector<Sample> samplesOf(const Function &function, const Access &access, std::int64_t size) {
  std::vector<Counters> points = {{}};
  for (const ScopeId id : pathTo(function, access.scope)) {
    const Scope &scope = function.scopes[id];
    if (scope.kind == ScopeKind::Branch) {
      std::erase_if(points, [&](const Counters &at) { return evaluate(function, scope.condition, size, at) == 0; });
    } else if (scope.kind == ScopeKind::Loop && (scope.begin || isParallelLoop(scope))) {
      std::vector<Counters> inner;
      for (const Counters &at : std::span(points).first(std::min(points.size(), mostSamples / 4))) {
        for (const std::int64_t iteration : sampleIterations(function, scope, size, at)) {
          inner.emplace_back(at)[scope.index] = iteration;
        }
      }
      points = std::move(inner);
    }
  }
  std::vector<Sample> samples;
  for (Counters &at : points) {
    if (const Number offset = evaluate(function, access.offset, size, at)) {
      samples.push_back({.counters = std::move(at), .offset = *offset});
    }
  }
  return samples;
}

} // namespace moa::audit
