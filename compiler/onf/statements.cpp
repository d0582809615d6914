#include "compiler/onf/statements.h"

#include "compiler/symbolic/traits.h"
#include "compiler/symbolic/walk.h"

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

void addArrays(const Statement &statement, ExprSet &seen, std::vector<std::string> &arrays) {
  for (const Expr operand : operandsOf(statement)) {
    for (SmallVector<Expr, 32> pending{operand}; !pending.empty();) {
      if (const Expr node = pending.pop(); readsMemory(node) && seen.insert(node)) {
        if (node.op() == Op::Load) {
          arrays.push_back(node.name());
        }
        pending.append(node.operands());
        std::reverse(pending.end() - node.operands().size(), pending.end());
      }
    }
  }
  if (const auto *store = std::get_if<Store>(&statement)) {
    arrays.push_back(store->array);
  } else if (const auto *prefetch = std::get_if<Prefetch>(&statement)) {
    arrays.push_back(prefetch->array);
  }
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

void changeOperands(Block &block, const std::function<Expr(Expr)> &change) {
  for (Statement &statement : block) {
    changeOwnOperands(statement, change);
    for (Block *nested : blocksOf(statement)) {
      changeOperands(*nested, change);
    }
  }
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
  std::unordered_set<std::string> listed;
  std::erase_if(arrays, [&](const std::string &name) { return !listed.insert(name).second; });
  return arrays;
}

std::vector<Buffer> buffersUsedBy(std::initializer_list<const Block *> blocks, std::vector<Buffer> buffers) {
  std::unordered_set<std::string> used;
  for (const Block *block : blocks) {
    std::ranges::move(arraysUsedBy(*block), std::inserter(used, used.end()));
  }
  std::erase_if(buffers, [&](const Buffer &buffer) { return !used.contains(buffer.name); });
  return buffers;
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
