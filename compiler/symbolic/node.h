#pragma once

#include "compiler/symbolic/expr.h"
#include "compiler/symbolic/terms.h"

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

// Private to this folder.

namespace moa {

/// What makes two nodes the same.
struct NodeKey {
  Op op = Op::Constant;
  Type type = Type::Index;
  int lanes = 1;
  /// The bits of a Constant, the serial of a Variable or the reducer of a Reduce.
  std::int64_t payload = 0;
  std::string_view name = {};
  std::span<const Expr> operands = {};
};

struct ExprNode {
  Op op = Op::Constant;
  Type type = Type::Index;
  bool readsMemory = false;
  bool hasChoice = false;
  int lanes = 1;
  std::uint32_t id = 0;
  /// The longest path to a leaf.
  std::uint32_t height = 0;
  std::int64_t payload = 0;
  std::uint64_t hash = 0;
  std::string name;
  std::vector<Expr> operands;
  /// Views `ownVariables` of this node or of one below it.
  std::span<const Expr> freeVariables;
  std::vector<Expr> ownVariables;
  /// Filled in on first use.
  mutable std::unique_ptr<const Polynomial> polynomial;
  mutable std::vector<Expr> factors;
};

/// The one node with this key, with nothing folded.
Expr intern(const NodeKey &key);
/// A binary node with the lanes of its operands and nothing folded.
Expr internBinary(Op op, Type type, Expr left, Expr right);

} // namespace moa
