#pragma once

#include "compiler/onf/onf.h"
#include "compiler/support/small_vector.h"

#include <functional>
#include <string>
#include <unordered_set>
#include <vector>

/// Walks over ONF statements.
namespace moa::onf {

/// Calls `enter` on each statement, nested ones included, in program order.
void forEachStatement(const Block &block, const std::function<void(const Statement &)> &enter);

/// The expressions that the statement itself evaluates, without those of its nested blocks.
SmallVector<Expr, 3> operandsOf(const Statement &statement);

/// Applies `change` to the statement's own operands.
void changeOwnOperands(Statement &statement, const std::function<Expr(Expr)> &change);

/// The body of a Loop, or the branches of an If.
SmallVector<Block *, 2> blocksOf(Statement &statement);
SmallVector<const Block *, 2> blocksOf(const Statement &statement);

/// Applies `change` to the operands of every statement, nested ones included.
void changeOperands(Block &block, const std::function<Expr(Expr)> &change);

/// The operands of every statement, nested ones included.
std::vector<Expr> operandsIn(const Block &block);

/// The distinct Loads of `block`.
std::vector<Expr> loadsIn(const Block &block);

/// The arrays that the statement itself loads, stores or prefetches, without those of its nested blocks.
std::vector<std::string> arraysOf(const Statement &statement);
/// Those of a whole block, in order of first use.
std::vector<std::string> arraysUsedBy(const Block &block);
std::vector<std::string> arraysWrittenBy(const Block &block);
std::vector<Buffer> buffersUsedBy(std::initializer_list<const Block *> blocks, std::vector<Buffer> buffers);

/// The variables that `block` reads but does not declare, in order of creation.
std::vector<Expr> freeVariablesOf(const Block &block);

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
