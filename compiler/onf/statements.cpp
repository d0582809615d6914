#include "compiler/onf/statements.h"

#include "compiler/onf/nodes.h"
#include "compiler/support/overloaded.h"
#include "compiler/symbolic/traits.h"

#include <algorithm>
#include <iterator>
#include <set>
#include <unordered_set>

namespace moa::onf {
namespace {

/// The places of a statement's own operands. `AnyStatement` is Statement, const or not.
template <typename AnyStatement> auto operandSlots(AnyStatement &statement) {
  std::vector<std::conditional_t<std::is_const_v<AnyStatement>, const Expr *, Expr *>> slots;
  if (auto *let = std::get_if<Let>(&statement)) {
    slots = {&let->value};
  } else if (auto *assign = std::get_if<Assign>(&statement)) {
    slots = {&assign->value};
  } else if (auto *store = std::get_if<Store>(&statement)) {
    slots = {&store->offset, &store->value, &store->count};
  } else if (auto *prefetch = std::get_if<Prefetch>(&statement)) {
    slots = {&prefetch->offset};
  } else if (auto *loop = std::get_if<Loop>(&statement)) {
    slots = {&loop->begin, &loop->end};
  } else if (auto *choice = std::get_if<If>(&statement)) {
    slots = {&choice->condition};
  }
  std::erase_if(slots, [](const Expr *slot) { return !*slot; });
  return slots;
}

template <typename AnyStatement> auto nestedBlocks(AnyStatement &statement) {
  std::vector<std::conditional_t<std::is_const_v<AnyStatement>, const Block *, Block *>> blocks;
  if (auto *loop = std::get_if<Loop>(&statement)) {
    blocks = {&loop->body};
  } else if (auto *choice = std::get_if<If>(&statement)) {
    blocks = {&choice->then, &choice->otherwise};
  }
  return blocks;
}

class NameList {
public:
  void add(const std::string &name) {
    if (seen_.insert(name).second) {
      names_.push_back(name);
    }
  }
  std::vector<std::string> take() { return std::move(names_); }

private:
  std::unordered_set<std::string> seen_;
  std::vector<std::string> names_;
};

/// A variable is live if a store, a failure or a branch on the way to one reads it, however indirectly.
class Liveness {
public:
  explicit Liveness(const Block &block) {
    for (std::size_t known = std::string::npos; known != live_.size();) {
      known = live_.size();
      mark(block);
    }
  }

  void sweep(Block &block) const {
    for (Statement &statement : block) {
      for (Block *nested : blocksOf(statement)) {
        sweep(*nested);
      }
    }
    std::erase_if(block, [&](const Statement &statement) {
      return !std::holds_alternative<Comment>(statement) && !kept_.contains(&statement);
    });
  }

private:
  bool mark(const Block &block) {
    bool any = false;
    for (std::size_t position = block.size(); position-- > 0;) {
      const Statement &statement = block[position];
      if (matters(statement)) {
        any = true;
        keep(statement);
      }
    }
    return any;
  }

  bool matters(const Statement &statement) {
    return std::visit(Overloaded{[&](const Let &let) { return live_.contains(let.variable); },
                                 [&](const Assign &assign) { return live_.contains(assign.variable); },
                                 [&](const Loop &loop) { return mark(loop.body); },
                                 [&](const If &choice) {
                                   const bool then = mark(choice.then);
                                   return mark(choice.otherwise) || then;
                                 },
                                 [](const Comment &) { return false; }, [](const auto &) { return true; }},
                      statement);
  }

  void keep(const Statement &statement) {
    if (kept_.insert(&statement).second) {
      for (const Expr operand : operandsOf(statement)) {
        live_.insert(operand.freeVariables().begin(), operand.freeVariables().end());
      }
    }
  }

  std::unordered_set<Expr> live_;
  std::unordered_set<const Statement *> kept_;
};

} // namespace

void forEachStatement(const Block &block, const std::function<void(const Statement &)> &enter) {
  for (const Statement &statement : block) {
    enter(statement);
    for (const Block *nested : blocksOf(statement)) {
      forEachStatement(*nested, enter);
    }
  }
}

std::vector<Expr> operandsOf(const Statement &statement) {
  std::vector<Expr> operands;
  std::ranges::transform(operandSlots(statement), std::back_inserter(operands), [](const Expr *slot) { return *slot; });
  return operands;
}

Statement withChangedOperands(Statement statement, const std::function<Expr(Expr)> &change) {
  for (Expr *slot : operandSlots(statement)) {
    *slot = change(*slot);
  }
  return statement;
}

std::vector<Block *> blocksOf(Statement &statement) { return nestedBlocks(statement); }
std::vector<const Block *> blocksOf(const Statement &statement) { return nestedBlocks(statement); }

void changeOperands(Block &block, const std::function<Expr(Expr)> &change) {
  for (Statement &statement : block) {
    statement = withChangedOperands(std::move(statement), change);
    for (Block *nested : blocksOf(statement)) {
      changeOperands(*nested, change);
    }
  }
}

void forEachNode(const Block &block, const std::function<void(Expr)> &enter) {
  std::vector<Expr> roots;
  forEachStatement(
      block, [&](const Statement &statement) { std::ranges::copy(operandsOf(statement), std::back_inserter(roots)); });
  std::ranges::for_each(nodesBottomUp(roots, [](Expr) { return true; }), enter);
}

std::vector<std::string> arraysUsedBy(const Block &block) {
  NameList arrays;
  std::unordered_set<Expr> seen;
  forEachStatement(block, [&](const Statement &statement) {
    for (const Expr node : nodesBottomUp(operandsOf(statement),
                                         [&](Expr next) { return readsMemory(next) && seen.insert(next).second; })) {
      if (node.op() == Op::Load) {
        arrays.add(node.name());
      }
    }
    if (const auto *store = std::get_if<Store>(&statement)) {
      arrays.add(store->array);
    } else if (const auto *prefetch = std::get_if<Prefetch>(&statement)) {
      arrays.add(prefetch->array);
    }
  });
  return arrays.take();
}

std::vector<std::string> arraysWrittenBy(const Block &block) {
  NameList arrays;
  forEachStatement(block, [&](const Statement &statement) {
    if (const auto *store = std::get_if<Store>(&statement)) {
      arrays.add(store->array);
    }
  });
  return arrays.take();
}

std::vector<Expr> freeVariablesOf(const Block &block) {
  std::set<Expr, ExprOrder> free;
  // Backwards, so that a declaration hides only the uses that follow it.
  for (std::size_t position = block.size(); position-- > 0;) {
    const Statement &statement = block[position];
    if (const auto *let = std::get_if<Let>(&statement)) {
      free.erase(let->variable);
    }
    for (const Block *nested : blocksOf(statement)) {
      std::vector<Expr> inner = freeVariablesOf(*nested);
      if (const auto *loop = std::get_if<Loop>(&statement)) {
        std::erase(inner, loop->index);
      }
      free.insert(inner.begin(), inner.end());
    }
    for (const Expr operand : operandsOf(statement)) {
      free.insert(operand.freeVariables().begin(), operand.freeVariables().end());
    }
  }
  return {free.begin(), free.end()};
}

Block withoutDeadCode(Block block) {
  Liveness(block).sweep(block);
  return block;
}

void append(Block &block, Block more) { std::ranges::move(more, std::back_inserter(block)); }

} // namespace moa::onf
