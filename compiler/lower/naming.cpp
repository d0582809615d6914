#include "compiler/lower/passes.h"

#include "compiler/onf/statements.h"
#include "compiler/symbolic/traits.h"
#include "compiler/symbolic/walk.h"

namespace moa::onf {
namespace {

/// Finds the costly index arithmetic that has one value throughout a loop and is safe to compute before it.
class LoopInvariants {
public:
  explicit LoopInvariants(const Loop &loop) : loop_(loop) {
    changing_.insert(loop.index);
    forEachStatement(loop.body, [&](const Statement &statement) {
      std::ranges::copy_if(operandsOf(statement), std::back_inserter(candidates_), hasCostlyIndex);
      if (const auto *let = std::get_if<Let>(&statement)) {
        changing_.insert(let->variable);
      } else if (const auto *assign = std::get_if<Assign>(&statement)) {
        changing_.insert(assign->variable);
      } else if (const auto *inner = std::get_if<Loop>(&statement)) {
        changing_.insert(inner->index);
      }
    });
  }

  /// Each is a largest such formula.
  std::vector<Expr> find() {
    std::vector<Expr> found;
    nodesBottomUp(candidates_, [&](Expr node) {
      const bool wanted = isCostlyIndex(node) && isInvariant(node);
      if (wanted) {
        found.push_back(node);
      }
      return !wanted && hasCostlyIndex(node);
    });
    std::ranges::sort(found, ExprOrder{});
    return found;
  }

private:
  bool isInvariant(Expr node) {
    if (std::ranges::any_of(node.freeVariables(), [&](Expr variable) { return changing_.contains(variable); })) {
      return false;
    }
    if (!readsMemory(node)) {
      return true;
    }
    if (!hasSurveyedMemory_) {
      surveyMemory();
    }
    const auto isWritten = [&](Expr access) { return contains(stores_, access.name(), &Store::array); };
    return certain_.contains(node) && std::ranges::none_of(collect(node, Op::Load), isWritten);
  }

  void surveyMemory() {
    hasSurveyedMemory_ = true;
    stores_ = statementsIn<Store>(loop_.body);
    for (const Statement &statement : loop_.body) {
      nodesBottomUp(operandsOf(statement),
                    [&](Expr node) { return hasCostlyIndex(node) && certain_.insert(node) && !isExtentGuard(node); });
    }
  }

  const Loop &loop_;
  std::vector<Expr> candidates_;
  ExprSet changing_;
  bool hasSurveyedMemory_ = false;
  std::vector<const Store *> stores_;
  /// What is computed whenever the loop runs at all.
  ExprSet certain_;
};

/// The Lets of the loop's invariants and then the loop, under a test that it runs if they read memory.
Block withInvariantsFirst(Loop loop) {
  Block result;
  Substitution variables;
  bool hoistsLoad = false;
  for (const Expr value : LoopInvariants(loop).find()) {
    const Expr variable = variableFor(value);
    variables.emplace(value, variable);
    result.emplace_back(Let{variable, value});
    hoistsLoad = hoistsLoad || readsMemory(value);
  }
  if (!variables.empty()) {
    changeOperands(loop.body,
                   [&](Expr operand) { return hasCostlyIndex(operand) ? substitute(operand, variables) : operand; });
  }
  const Expr runs = less(loop.begin, loop.end);
  result.emplace_back(std::move(loop));
  return !hoistsLoad || runs == boolConstant(true) ? std::move(result) : blockOf(If{runs, std::move(result)});
}

/// Works from the outermost loop in, so that each formula moves once, as far as it can go.
void hoistIndexArithmetic(Block &block) {
  for (Statement &statement : std::exchange(block, {})) {
    auto *loop = std::get_if<Loop>(&statement);
    if (loop == nullptr || loop->kind == LoopKind::Threads) {
      std::ranges::for_each(blocksOf(statement), [](Block *nested) { hoistIndexArithmetic(*nested); });
      block.push_back(std::move(statement));
      continue;
    }
    Block hoisted = withInvariantsFirst(std::move(*loop));
    auto *guard = std::get_if<If>(&hoisted.back());
    hoistIndexArithmetic(std::get<Loop>(guard != nullptr ? guard->then.back() : hoisted.back()).body);
    append(block, std::move(hoisted));
  }
}

} // namespace

Block nameSubexpressions(Block block) {
  block = withoutDeadCode(std::move(block));
  hoistIndexArithmetic(block);
  return nameRepeats(std::move(block));
}

} // namespace moa::onf
