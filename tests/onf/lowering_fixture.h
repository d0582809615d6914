#pragma once

#include "compiler/onf/onf.h"
#include "compiler/onf/statements.h"
#include "compiler/symbolic/walk.h"

#include <string>
#include <vector>

/// Small builders and questions for tests on hand-made plans and ONF.
namespace moa::onf::fixture {

inline Expr number(std::int64_t value) { return indexConstant(value); }

inline Expr element(const std::string &array, std::vector<Expr> indices) {
  return load(array, Type::F32, std::move(indices));
}

inline Parameter array(const std::string &name, const std::vector<Expr> &shape, Role role = Role::Input,
                       Type type = Type::F32) {
  return {.name = name, .role = role, .type = type, .shape = shape, .storage = shape, .finalShape = shape};
}

template <typename Kind> std::vector<Kind> statementsOfKind(const Block &block) {
  std::vector<Kind> found;
  forEachStatement(block, [&](const Statement &statement) {
    if (const auto *wanted = std::get_if<Kind>(&statement)) {
      found.push_back(*wanted);
    }
  });
  return found;
}

/// How many distinct nodes of `block` have the operator.
inline int countNodes(const Block &block, Op op) {
  int count = 0;
  std::vector<Expr> operands;
  forEachStatement(block,
                   [&](const Statement &one) { std::ranges::copy(operandsOf(one), std::back_inserter(operands)); });
  for (const Expr node : nodesBottomUp(operands, [](Expr) { return true; })) {
    count += node.op() == op ? 1 : 0;
  }
  return count;
}

} // namespace moa::onf::fixture
