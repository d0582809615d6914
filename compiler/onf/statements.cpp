#include "compiler/onf/statements.h"

#include "compiler/symbolic/nodes.h"
#include "compiler/symbolic/traits.h"

#include <algorithm>
#include <array>
#include <iterator>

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

/// Whether the statement stores, fails or sets a live variable, or holds one that does.
bool matters(const Statement &statement, const ExprSet &live) {
  if (const auto *let = std::get_if<Let>(&statement)) {
    return live.contains(let->variable);
  }
  if (const auto *assign = std::get_if<Assign>(&statement)) {
    return live.contains(assign->variable);
  }
  const SmallVector<const Block *, 2> blocks = blocksOf(statement);
  const auto holdsAny = [&](const Block *block) {
    return std::any_of(block->rbegin(), block->rend(), [&](const Statement &inner) { return matters(inner, live); });
  };
  return blocks.empty() ? !std::holds_alternative<Comment>(statement) : std::ranges::any_of(blocks, holdsAny);
}

/// A variable is live if a statement that matters reads it.
void markLive(const Block &block, ExprSet &live) {
  for (auto statement = block.rbegin(); statement != block.rend(); ++statement) {
    std::ranges::for_each(blocksOf(*statement), [&](const Block *nested) { markLive(*nested, live); });
    for (const Expr operand : matters(*statement, live) ? operandsOf(*statement) : SmallVector<Expr, 3>()) {
      std::ranges::for_each(operand.freeVariables(), [&](Expr variable) { live.insert(variable); });
    }
  }
}

void sweepDead(Block &block, const ExprSet &live) {
  std::erase_if(block,
                [&](const Statement &one) { return !std::holds_alternative<Comment>(one) && !matters(one, live); });
  for (Statement &statement : block) {
    std::ranges::for_each(blocksOf(statement), [&](Block *nested) { sweepDead(*nested, live); });
  }
}

/// `declarations` counts those of each variable that are in scope.
void addFreeVariables(const Block &block, ExprMap<int> &declarations, std::vector<Expr> &found) {
  for (const Statement &statement : block) {
    for (const Expr operand : operandsOf(statement)) {
      for (const Expr variable : operand.freeVariables()) {
        if (int &count = declarations[variable]; count == 0) {
          found.push_back(variable);
          count = 1; // as if it were declared around everything, so that it is listed once
        }
      }
    }
    if (const auto *loop = std::get_if<Loop>(&statement)) {
      ++declarations[loop->index];
      addFreeVariables(loop->body, declarations, found);
      --declarations[loop->index];
    } else if (const auto *let = std::get_if<Let>(&statement)) {
      ++declarations[let->variable];
    } else if (const auto *choice = std::get_if<If>(&statement)) {
      addFreeVariables(choice->then, declarations, found);
      addFreeVariables(choice->otherwise, declarations, found);
    }
  }
  for (const Statement &statement : block) {
    if (const auto *let = std::get_if<Let>(&statement)) {
      --declarations[let->variable];
    }
  }
}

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
    std::ranges::move(arraysUsedBy(*block), std::inserter(used, used.end()));
  }
  std::erase_if(buffers, [&](const Buffer &buffer) { return !used.contains(buffer.name); });
  return buffers;
}

std::vector<Expr> freeVariablesOf(const Block &block) {
  ExprMap<int> declarations;
  std::vector<Expr> found;
  addFreeVariables(block, declarations, found);
  std::ranges::sort(found, ExprOrder{});
  return found;
}

Block withoutDeadCode(Block block) {
  ExprSet live;
  for (std::size_t known = SIZE_MAX; known != live.size();) {
    known = live.size();
    markLive(block, live);
  }
  sweepDead(block, live);
  return block;
}

Block blockOf(Statement statement) {
  Block block;
  block.push_back(std::move(statement));
  return block;
}

std::unordered_set<std::string> namesIn(const Kernel &kernel) {
  std::unordered_set<std::string> names;
  const auto end = std::inserter(names, names.end());
  std::ranges::transform(kernel.signature.parameters, end, &Parameter::name);
  std::ranges::transform(kernel.signature.sizes, end, [](const Size &size) { return size.variable.name(); });
  std::ranges::transform(kernel.buffers, end, &Buffer::name);
  return names;
}

Type storedTypeOf(const Kernel &kernel, const std::string &array) {
  const std::vector<Parameter> &parameters = kernel.signature.parameters;
  const auto parameter = std::ranges::find(parameters, array, &Parameter::name);
  return parameter != parameters.end() ? parameter->type
                                       : std::ranges::find(kernel.buffers, array, &Buffer::name)->type;
}

void append(Block &block, Block more) { std::ranges::move(more, std::back_inserter(block)); }

} // namespace moa::onf
