#pragma once

#include "compiler/symbolic/expr.h"
#include "compiler/symbolic/terms.h"

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

// Private to this folder.

namespace moa {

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
