#include "compiler/check/promotion.h"

#include "compiler/symbolic/traits.h"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <unordered_set>
#include <utility>

namespace moa::check {
namespace {

Type floatFor(Type type) {
  if (isFloat(type)) {
    return type;
  }
  return type == Type::I64 ? Type::F64 : Type::F32;
}

bool exceedsI32(std::int64_t value) { return !std::in_range<std::int32_t>(value); }

/// Whether a weak integer is a constant beyond i32, or has one among its elements or terms. With `sizesCount`, a size
/// or an index is as good as such a constant.
bool mayExceedI32(const Site &site, const Node *weak, bool sizesCount) {
  constexpr std::size_t mostVisited = 4096;
  if (weak->rank() == 0 && weak->freeIndices.empty()) {
    if (const auto formula = site.context().reader.element(weak, {}); formula && isConstant(formula->value)) {
      return exceedsI32(formula->value.integer());
    }
  }
  std::vector<const Node *> parts{weak};
  std::unordered_set<const Node *> seen;
  for (std::size_t next = 0; next < parts.size(); ++next) {
    const Node *part = parts[next];
    if (const auto *literal = part->as<graph::Literal>(); literal != nullptr && exceedsI32(literal->integer)) {
      return true;
    }
    if (sizesCount && (part->as<graph::IndexValue>() != nullptr || part->as<graph::Iota>() != nullptr)) {
      return true;
    }
    if (next < mostVisited) {
      std::ranges::copy_if(part->operands, std::back_inserter(parts),
                           [&](const Node *operand) { return operand->weak && seen.insert(operand).second; });
    }
  }
  return false;
}

} // namespace

ElementType commonType(const std::vector<const Node *> &nodes) {
  // The enumeration lists wider types later, and floats after integers.
  std::optional<Type> strong;
  std::optional<Type> weak;
  for (const Node *node : nodes) {
    std::optional<Type> &widest = node->weak ? weak : strong;
    widest = std::max(widest.value_or(Type::Bool), node->type);
  }
  if (!strong) {
    return {.type = weak.value_or(Type::I64), .weak = true};
  }
  if (!weak) {
    return {.type = *strong, .weak = false};
  }
  return {.type = isFloat(*weak) ? floatFor(*strong) : std::max(*strong, Type::I32), .weak = false};
}

ElementType arithmeticType(const std::vector<const Node *> &nodes) {
  const ElementType common = commonType(nodes);
  return {.type = std::max(common.type, Type::I32), .weak = common.weak};
}

ElementType floatingType(const std::vector<const Node *> &nodes) {
  const ElementType common = commonType(nodes);
  return {.type = floatFor(common.type), .weak = common.weak};
}

ElementType operandType(const Site &site, Op op, const std::vector<const Node *> &nodes) {
  if (op == Op::And || op == Op::Or || op == Op::Not) {
    if (std::ranges::any_of(nodes, isFloat, &Node::type)) {
      site.fail("condition-needed", fmt::format("'{}' needs a condition, but is given a float", site.spelling()),
                {{.message = "compare it, as in `x != 0`"}});
    }
    return {.type = Type::Bool, .weak = false};
  }
  const bool floating = op == Op::Divide || op == Op::Power || (op >= Op::Exp && op <= Op::Cos);
  ElementType type = floating ? floatingType(nodes) : arithmeticType(nodes);
  // A comparison can be as wide as it likes. The type of `min` and `max` shows, so it widens only where it must.
  if (type.type == Type::I32 && (isComparison(op) || op == Op::Min || op == Op::Max) &&
      std::ranges::any_of(nodes,
                          [&](const Node *node) { return node->weak && mayExceedI32(site, node, isComparison(op)); })) {
    type.type = Type::I64;
  }
  return type;
}

const Node *promote(const Site &site, const Node *node, ElementType to) {
  return node->type == to.type ? node : site.builder().convert(node, to.type, site.where(), to.weak);
}

std::vector<const Node *> promoteAll(const Site &site, std::vector<const Node *> nodes, ElementType to) {
  for (const Node *&node : nodes) {
    node = promote(site, node, to);
  }
  return nodes;
}

} // namespace moa::check
