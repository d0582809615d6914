#include "compiler/onf/statements.h"

#include "compiler/support/overloaded.h"
#include "compiler/symbolic/nodes.h"
#include "compiler/symbolic/traits.h"

#include <algorithm>
#include <array>
#include <iterator>
#include <memory_resource>
#include <unordered_set>

namespace moa::onf {
namespace {

/// The places of a statement's own operands. `AnyStatement` is Statement, const or not.
template <typename AnyStatement> auto operandSlots(AnyStatement &statement) {
  SmallVector<std::conditional_t<std::is_const_v<AnyStatement>, const Expr *, Expr *>, 3> slots;
  if (auto *let = std::get_if<Let>(&statement)) {
    slots.append(std::array{&let->value});
  } else if (auto *assign = std::get_if<Assign>(&statement)) {
    slots.append(std::array{&assign->value});
  } else if (auto *store = std::get_if<Store>(&statement)) {
    slots.append(std::array{&store->offset, &store->value, &store->count});
  } else if (auto *prefetch = std::get_if<Prefetch>(&statement)) {
    slots.append(std::array{&prefetch->offset});
  } else if (auto *loop = std::get_if<Loop>(&statement)) {
    slots.append(std::array{&loop->begin, &loop->end});
  } else if (auto *choice = std::get_if<If>(&statement)) {
    slots.append(std::array{&choice->condition});
  }
  if (!slots.empty() && !*slots.back()) {
    slots.pop();
  }
  return slots;
}

template <typename AnyStatement> auto nestedBlocks(AnyStatement &statement) {
  SmallVector<std::conditional_t<std::is_const_v<AnyStatement>, const Block *, Block *>, 2> blocks;
  if (auto *loop = std::get_if<Loop>(&statement)) {
    blocks.append(std::array{&loop->body});
  } else if (auto *choice = std::get_if<If>(&statement)) {
    blocks.append(std::array{&choice->then, &choice->otherwise});
  }
  return blocks;
}

template <typename Enter> void forEachNewLoad(Expr root, ExprSet &seen, const Enter &enter) {
  for (SmallVector<Expr, 32> pending{root}; !pending.empty();) {
    if (const Expr node = pending.pop(); readsMemory(node) && seen.insert(node)) {
      if (node.op() == Op::Load) {
        enter(node);
      }
      pending.append(node.operands());
      std::reverse(pending.end() - node.operands().size(), pending.end());
    }
  }
}

void addArrays(const Statement &statement, ExprSet &seen, std::vector<std::string> &arrays) {
  for (const Expr operand : operandsOf(statement)) {
    forEachNewLoad(operand, seen, [&](Expr access) { arrays.push_back(access.name()); });
  }
  if (const auto *store = std::get_if<Store>(&statement)) {
    arrays.push_back(store->array);
  } else if (const auto *prefetch = std::get_if<Prefetch>(&statement)) {
    arrays.push_back(prefetch->array);
  }
}

std::vector<std::string> withoutRepeats(std::vector<std::string> names) {
  std::unordered_set<std::string> seen;
  std::erase_if(names, [&](const std::string &name) { return !seen.insert(name).second; });
  return names;
}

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
        for (const Expr variable : operand.freeVariables()) {
          live_.insert(variable);
        }
      }
    }
  }

  ExprSet live_;
  std::pmr::monotonic_buffer_resource memory_;
  std::pmr::unordered_set<const Statement *> kept_{&memory_};
};

class FreeVariables {
public:
  void search(const Block &block) {
    for (const Statement &statement : block) {
      for (const Expr operand : operandsOf(statement)) {
        std::ranges::for_each(operand.freeVariables(), [&](Expr variable) { use(variable); });
      }
      const auto *loop = std::get_if<Loop>(&statement);
      if (loop != nullptr) {
        ++declarations_[loop->index];
        search(loop->body);
        --declarations_[loop->index];
      } else if (const auto *let = std::get_if<Let>(&statement)) {
        ++declarations_[let->variable];
      } else if (const auto *choice = std::get_if<If>(&statement)) {
        search(choice->then);
        search(choice->otherwise);
      }
    }
    for (const Statement &statement : block) {
      if (const auto *let = std::get_if<Let>(&statement)) {
        --declarations_[let->variable];
      }
    }
  }

  std::vector<Expr> take() {
    std::ranges::sort(free_, ExprOrder{});
    return std::move(free_);
  }

private:
  void use(Expr variable) {
    if (int &count = declarations_[variable]; count == 0) {
      free_.push_back(variable);
      // As if it were declared around everything, so that it is listed once.
      count = 1;
    }
  }

  /// How many declarations of each variable are in scope.
  ExprMap<int> declarations_;
  std::vector<Expr> free_;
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

SmallVector<Expr, 3> operandsOf(const Statement &statement) {
  SmallVector<Expr, 3> operands;
  for (const Expr *slot : operandSlots(statement)) {
    operands.push_back(*slot);
  }
  return operands;
}

void changeOwnOperands(Statement &statement, const std::function<Expr(Expr)> &change) {
  for (Expr *slot : operandSlots(statement)) {
    *slot = change(*slot);
  }
}

SmallVector<Block *, 2> blocksOf(Statement &statement) { return nestedBlocks(statement); }
SmallVector<const Block *, 2> blocksOf(const Statement &statement) { return nestedBlocks(statement); }

void changeOperands(Block &block, const std::function<Expr(Expr)> &change) {
  for (Statement &statement : block) {
    changeOwnOperands(statement, change);
    for (Block *nested : blocksOf(statement)) {
      changeOperands(*nested, change);
    }
  }
}

std::vector<Expr> operandsIn(const Block &block) {
  std::vector<Expr> operands;
  forEachStatement(block, [&](const Statement &statement) {
    std::ranges::copy(operandsOf(statement), std::back_inserter(operands));
  });
  return operands;
}

std::vector<Expr> loadsIn(const Block &block) {
  std::vector<Expr> loads;
  ExprSet seen;
  for (const Expr operand : operandsIn(block)) {
    forEachNewLoad(operand, seen, [&](Expr access) { loads.push_back(access); });
  }
  return loads;
}

std::vector<std::string> arraysOf(const Statement &statement) {
  std::vector<std::string> arrays;
  ExprSet seen;
  addArrays(statement, seen, arrays);
  return arrays;
}

std::vector<std::string> arraysUsedBy(const Block &block) {
  std::vector<std::string> arrays;
  ExprSet seen;
  forEachStatement(block, [&](const Statement &statement) { addArrays(statement, seen, arrays); });
  return withoutRepeats(std::move(arrays));
}

std::vector<std::string> arraysWrittenBy(const Block &block) {
  std::vector<std::string> arrays;
  forEachStatement(block, [&](const Statement &statement) {
    if (const auto *store = std::get_if<Store>(&statement)) {
      arrays.push_back(store->array);
    }
  });
  return withoutRepeats(std::move(arrays));
}

std::vector<Buffer> buffersUsedBy(std::initializer_list<const Block *> blocks, std::vector<Buffer> buffers) {
  std::unordered_set<std::string> used;
  for (const Block *block : blocks) {
    const std::vector<std::string> arrays = arraysUsedBy(*block);
    used.insert(arrays.begin(), arrays.end());
  }
  std::erase_if(buffers, [&](const Buffer &buffer) { return !used.contains(buffer.name); });
  return buffers;
}

std::vector<Expr> freeVariablesOf(const Block &block) {
  FreeVariables variables;
  variables.search(block);
  return variables.take();
}

Block withoutDeadCode(Block block) {
  Liveness(block).sweep(block);
  return block;
}

Block blockOf(Statement statement) {
  Block block;
  block.push_back(std::move(statement));
  return block;
}

Type storedTypeOf(const Kernel &kernel, const std::string &array) {
  const std::vector<Parameter> &parameters = kernel.signature.parameters;
  const auto parameter = std::ranges::find(parameters, array, &Parameter::name);
  return parameter != parameters.end() ? parameter->type
                                       : std::ranges::find(kernel.buffers, array, &Buffer::name)->type;
}

void append(Block &block, Block more) { std::ranges::move(more, std::back_inserter(block)); }

} // namespace moa::onf
