#pragma once

#include "compiler/onf/onf.h"
#include "compiler/support/small_vector.h"

#include <unordered_set>

/// Walks over ONF statements.
namespace moa::onf {

/// Calls `enter` on each statement, nested ones included, in program order.
void forEachStatement(const Block &block, const std::function<void(const Statement &)> &enter);

/// The statements of one kind, likewise.
template <typename Kind> std::vector<const Kind *> statementsIn(const Block &block) {
  std::vector<const Kind *> found;
  forEachStatement(block, [&](const Statement &statement) {
    if (const auto *one = std::get_if<Kind>(&statement)) {
      found.push_back(one);
    }
  });
  return found;
}

/// The expressions that the statement itself evaluates, without those of its nested blocks.
SmallVector<Expr, 3> operandsOf(const Statement &statement);

/// Applies `change` to the statement's own operands.
void changeOwnOperands(Statement &statement, const std::function<Expr(Expr)> &change);

/// The body of a Loop, or the branches of an If.
template <typename AnyStatement> auto blocksOf(AnyStatement &statement) {
  SmallVector<std::conditional_t<std::is_const_v<AnyStatement>, const Block *, Block *>, 2> blocks;
  if (auto *loop = std::get_if<Loop>(&statement)) {
    blocks.append(std::array{&loop->body});
  } else if (auto *choice = std::get_if<If>(&statement)) {
    blocks.append(std::array{&choice->then, &choice->otherwise});
  }
  return blocks;
}

/// Applies `change` to the operands of every statement, nested ones included.
void changeOperands(Block &block, const std::function<Expr(Expr)> &change);

/// The arrays that the statement itself loads, stores or prefetches, without those of its nested blocks.
std::vector<std::string> arraysOf(const Statement &statement);
/// Those of a whole block, in order of first use.
std::vector<std::string> arraysUsedBy(const Block &block);
std::vector<Buffer> buffersUsedBy(std::initializer_list<const Block *> blocks, std::vector<Buffer> buffers);

/// Without the variables that nothing reads, and the loops and Ifs that are then empty.
Block withoutDeadCode(Block block);

/// Of its parameters, sizes and buffers.
std::unordered_set<std::string> namesIn(const Kernel &kernel);
/// Of a parameter or a buffer.
Type storedTypeOf(const Kernel &kernel, const std::string &array);

void append(Block &block, Block more);
/// Unlike `Block{statement}`, it does not copy what is nested in the statement.
Block blockOf(Statement statement);

} // namespace moa::onf
