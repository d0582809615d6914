#pragma once

#include "compiler/symbolic/expr.h"

#include <memory>

// An Expr lives in one pool for the whole process. Only one thread at a time may build or query expressions, unless
// each of them has a PoolBranch.

namespace moa {

struct Pool;

/// While it lives, this thread reads the nodes made so far, and keeps new ones to itself. Those end with it. What a
/// thread makes does not depend on the other branches, so it repeats from run to run. Branches nest.
class PoolBranch {
public:
  PoolBranch();
  ~PoolBranch();
  PoolBranch(const PoolBranch &) = delete;
  PoolBranch &operator=(const PoolBranch &) = delete;

private:
  std::unique_ptr<Pool> pool_;
  Pool *outer_;
};

/// Frees every node, for programs that compile without end. No Expr or Facts made before may be used afterwards.
void resetExpressionPool();

std::size_t expressionCount();

// The rest is private to this folder.

/// What makes two nodes the same.
struct NodeKey {
  Op op = Op::Constant;
  Type type = Type::Index;
  int lanes = 1;
  /// The bits of a Constant, the serial of a Variable or the reducer of a Reduce.
  std::int64_t payload = 0;
  /// From `internName`. Null for no name.
  const std::string *name = nullptr;
  std::span<const Expr> operands = {};
};

const std::string *internName(std::string_view name);
/// Copies that live as long as the nodes do.
std::span<const Expr> keepInPool(std::span<const Expr> nodes);
const Polynomial *keepInPool(Polynomial polynomial);

/// Where this thread may note what it finds out about a node.
NodeMemo &memoOf(Expr node);

/// The one node with this key, with nothing folded.
Expr intern(const NodeKey &key);
/// A binary node with the lanes of its operands and nothing folded.
Expr internBinary(Op op, Type type, Expr left, Expr right);

} // namespace moa
