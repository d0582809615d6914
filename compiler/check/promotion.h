#pragma once

#include "compiler/check/site.h"

#include <vector>

// Which type an operation computes in.

namespace moa::check {

struct ElementType {
  Type type = Type::I64;
  bool weak = true;
};

/// The type that holds them all. Bool only if all are.
ElementType commonType(const std::vector<const Node *> &nodes);
/// The same, with Bool counting as I32.
ElementType arithmeticType(const std::vector<const Node *> &nodes);
/// The type of `/` or `exp` on them.
ElementType floatingType(const std::vector<const Node *> &nodes);
/// The type that `op`, an operator of Map other than Select, takes these operands in. Refuses logic on floats.
ElementType operandType(const Site &site, Op op, const std::vector<const Node *> &nodes);

const Node *promote(const Site &site, const Node *node, ElementType to);
std::vector<const Node *> promoteAll(const Site &site, std::vector<const Node *> nodes, ElementType to);

} // namespace moa::check
