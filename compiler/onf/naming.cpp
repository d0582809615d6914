#include "compiler/onf/naming.h"

#include "compiler/onf/nodes.h"
#include "compiler/onf/repeats.h"
#include "compiler/onf/statements.h"
#include "compiler/symbolic/traits.h"
#include "compiler/symbolic/walk.h"

#include <algorithm>
#include <unordered_set>

namespace moa::onf {
namespace {

bool isCostlyIndex(Expr node) {
  const Op op = node.op();
  return node.type() == Type::Index && node.lanes() == 1 &&
         (op == Op::FloorDivide || op == Op::Modulo || op == Op::Min || op == Op::Max || op == Op::Load ||
          op == Op::Select || (op == Op::Cast && node[0].op() != Op::Variable));
}

/// Finds the costly index arithmetic that has one value throughout a loop and is safe to compute before it.
class LoopInvariants {
public:
  explicit LoopInvariants(const Loop &loop) : loop_(loop), changing_{loop.index} {
    forEachStatement(loop.body, [&](const Statement &statement) { noteWrite(statement); });
    std::vector<Expr> roots;
    for (const Statement &statement : loop.body) {
      std::ranges::copy(operandsOf(statement), std::back_inserter(roots));
    }
    nodesBottomUp(roots, [&](Expr node) {
      certain_.insert(node);
      return !isExtentGuard(node);
    });
    forEachNode(loop.body, [&](Expr node) { classify(node); });
  }

  /// Each is a largest such formula.
  std::vector<Expr> find() const {
    std::vector<Expr> roots;
    forEachStatement(loop_.body, [&](const Statement &statement) {
      std::ranges::copy(operandsOf(statement), std::back_inserter(roots));
    });
    std::vector<Expr> found;
    nodesBottomUp(roots, [&](Expr node) {
      const bool wanted =
          isCostlyIndex(node) && !changing_.contains(node) && (!readsMemory(node) || certain_.contains(node));
      if (wanted) {
        found.push_back(node);
      }
      return !wanted;
    });
    std::ranges::sort(found, ExprOrder{});
    return found;
  }

private:
  void noteWrite(const Statement &statement) {
    if (const auto *let = std::get_if<Let>(&statement)) {
      changing_.insert(let->variable);
    } else if (const auto *assign = std::get_if<Assign>(&statement)) {
      changing_.insert(assign->variable);
    } else if (const auto *loop = std::get_if<Loop>(&statement)) {
      changing_.insert(loop->index);
    } else if (const auto *store = std::get_if<Store>(&statement)) {
      written_.insert(store->array);
    }
  }

  void classify(Expr node) {
    if ((node.op() == Op::Load && written_.contains(node.name())) ||
        std::ranges::any_of(node.operands(), [&](Expr operand) { return changing_.contains(operand); })) {
      changing_.insert(node);
    }
  }

  const Loop &loop_;
  std::unordered_set<Expr> changing_;
  std::unordered_set<std::string> written_;
  /// What is computed whenever the loop runs at all.
  std::unordered_set<Expr> certain_;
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
    changeOperands(loop.body, [&](Expr operand) { return substitute(operand, variables); });
  }
  const Expr runs = less(loop.begin, loop.end);
  result.emplace_back(std::move(loop));
  if (!hoistsLoad || runs == boolConstant(true)) {
    return result;
  }
  Block guarded;
  guarded.emplace_back(If{runs, std::move(result)});
  return guarded;
}

void hoistIndexArithmetic(Block &block);

/// Works from the outermost loop in, so that each formula moves once, as far as it can go.
void hoistWithin(Statement &statement, Block &result) {
  auto *loop = std::get_if<Loop>(&statement);
  if (loop == nullptr || loop->kind == LoopKind::Threads) {
    std::ranges::for_each(blocksOf(statement), [](Block *nested) { hoistIndexArithmetic(*nested); });
    result.push_back(std::move(statement));
    return;
  }
  Block hoisted = withInvariantsFirst(std::move(*loop));
  auto *guard = std::get_if<If>(&hoisted.back());
  hoistIndexArithmetic(std::get<Loop>(guard != nullptr ? guard->then.back() : hoisted.back()).body);
  append(result, std::move(hoisted));
}

void hoistIndexArithmetic(Block &block) {
  Block result;
  for (Statement &statement : block) {
    hoistWithin(statement, result);
  }
  block = std::move(result);
}

} // namespace

Block nameSubexpressions(Block block) {
  block = withoutDeadCode(std::move(block));
  hoistIndexArithmetic(block);
  return nameRepeats(std::move(block));
}

} // namespace moa::onf
