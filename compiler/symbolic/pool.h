#pragma once

#include <cstddef>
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

} // namespace moa
