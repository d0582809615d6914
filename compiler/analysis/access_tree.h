#pragma once

#include "compiler/onf/onf.h"
#include "compiler/symbolic/expr.h"

#include <variant>

/// A program with nothing left but its loops, branches and accesses. Every loop counts from 0 in steps of 1, and the
/// only variables are loop indices, sizes and scalar parameters.
namespace moa::analysis {

struct AccessNode;
using AccessTree = std::vector<AccessNode>;

/// Of `count` consecutive elements.
struct Access {
  std::string array;
  bool isWrite = false;
  Expr offset;
  Expr count;
};

struct Repeat {
  Expr index;
  Expr trips;
  AccessTree body;
};

struct Branch {
  Expr condition;
  AccessTree then;
  AccessTree otherwise;
};

struct AccessNode : std::variant<Access, Repeat, Branch> {
  using variant::variant;
};

/// What decides how much a node does: its count, its trips or its condition.
Expr controlOf(const AccessNode &node);
void forEachNode(const AccessTree &tree, const std::function<void(const AccessNode &)> &enter);

/// The accesses of the checks and the body to the arrays that `isCounted`. A branch on Bool or floating-point data goes
/// both ways.
AccessTree accessTreeOf(const onf::Kernel &kernel, const std::function<bool(const std::string &)> &isCounted);

} // namespace moa::analysis
