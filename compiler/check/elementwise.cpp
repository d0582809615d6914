#include "compiler/check/broadcast.h"
#include "compiler/check/explain.h"
#include "compiler/check/notation.h"
#include "compiler/check/operators.h"
#include "compiler/check/promotion.h"
#include "compiler/support/error.h"
#include "compiler/symbolic/traits.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

namespace moa::check {
namespace {

using syntax::Builtin;

constexpr auto scalarOps = std::to_array<std::pair<Builtin, Op>>({
    {Builtin::Add, Op::Add},           {Builtin::Subtract, Op::Subtract},
    {Builtin::Multiply, Op::Multiply}, {Builtin::Divide, Op::Divide},
    {Builtin::Div, Op::FloorDivide},   {Builtin::Mod, Op::Modulo},
    {Builtin::Equal, Op::Equal},       {Builtin::NotEqual, Op::NotEqual},
    {Builtin::Less, Op::Less},         {Builtin::LessEqual, Op::LessEqual},
    {Builtin::And, Op::And},           {Builtin::Or, Op::Or},
    {Builtin::Not, Op::Not},           {Builtin::Max, Op::Max},
    {Builtin::Min, Op::Min},           {Builtin::Pow, Op::Power},
    {Builtin::Exp, Op::Exp},           {Builtin::Log, Op::Log},
    {Builtin::Sqrt, Op::Sqrt},         {Builtin::Tanh, Op::Tanh},
    {Builtin::Erf, Op::Erf},           {Builtin::Sin, Op::Sin},
    {Builtin::Cos, Op::Cos},           {Builtin::Abs, Op::Abs},
    {Builtin::Floor, Op::Floor},
});

constexpr auto castTargets = std::to_array<std::pair<Builtin, Type>>({
    {Builtin::ToF32, Type::F32},
    {Builtin::ToF64, Type::F64},
    {Builtin::ToF16, Type::F16},
    {Builtin::ToBF16, Type::BF16},
    {Builtin::ToI8, Type::I8},
    {Builtin::ToI32, Type::I32},
    {Builtin::ToI64, Type::I64},
    {Builtin::ToBool, Type::Bool},
});

Shape shapeOfMap(const std::vector<const Node *> &operands) {
  return std::ranges::max(operands, {}, &Node::rank)->shape;
}

void requireConformance(const Site &site) {
  const std::vector<Value> &arguments = site.arguments();
  const auto first = std::ranges::find_if(arguments, [](const Value &value) { return value.node->rank() > 0; });
  for (auto other = first; other != arguments.end(); ++other) {
    const Shape &left = first->node->shape;
    const Shape &right = other->node->shape;
    if (right.empty() || site.knowledge().same(left, right)) {
      continue;
    }
    site.fail("shape-mismatch",
              fmt::format("the operands of '{}' have different shapes: {} and {}", site.spelling(), shapeText(left),
                          shapeText(right)),
              explainMismatch(site.context(), *first, left, *other, right, adviseOnBroadcast(site)));
  }
}

const Node *applyWhere(Site &site) {
  if (isFloat(site[0]->type)) {
    site.failAt(0, "condition-needed", "'where' needs a condition, but is given a float",
                {{.message = "compare it, as in `x != 0`"}});
  }
  site.isolate(1);
  site.isolate(2);
  const ElementType type = commonType({site[1], site[2]});
  const std::vector<const Node *> operands{promote(site, site[0], {.type = Type::Bool, .weak = false}),
                                           promote(site, site[1], type), promote(site, site[2], type)};
  return site.make({.operation = graph::Map{Op::Select},
                    .operands = operands,
                    .shape = shapeOfMap(operands),
                    .type = type.type,
                    .weak = type.weak});
}

/// Only an integer division faults, so the divisor is multiplied by one that is 1 or a fault.
const Node *faultingIfZero(const Site &site, const Node *divisor) {
  const Node *nonzero = mapOver(site, Op::NotEqual, {divisor, site.builder().integer(0, site.where())});
  const Node *one = mapOver(site, Op::FloorDivide, {site.builder().integer(1, site.where()), nonzero});
  return mapOver(site, Op::Multiply, {divisor, promote(site, one, {.type = divisor->type, .weak = divisor->weak})});
}

} // namespace

std::optional<Op> scalarOp(Builtin builtin) {
  const auto *found = std::ranges::find(scalarOps, builtin, &std::pair<Builtin, Op>::first);
  return found == scalarOps.end() ? std::nullopt : std::optional(found->second);
}

const Node *mapOver(const Site &site, Op op, const std::vector<const Node *> &operands) {
  const ElementType type = operandType(site, op, operands);
  std::vector<const Node *> promoted = promoteAll(site, operands, type);
  if (op == Op::Floor && !isFloat(type.type)) {
    return promoted[0];
  }
  if ((op == Op::FloorDivide || op == Op::Modulo) && isFloat(type.type)) {
    promoted[1] = faultingIfZero(site, promoted[1]);
  }
  return site.make({.operation = graph::Map{op},
                    .operands = std::move(promoted),
                    .shape = shapeOfMap(operands),
                    .type = isComparison(op) ? Type::Bool : type.type,
                    .weak = type.weak && !isComparison(op)});
}

const Node *applyScalarFunction(Site &site, Builtin builtin) {
  for (const auto &[name, target] : castTargets) {
    if (name == builtin) {
      return site.builder().convert(site[0], target, site.where());
    }
  }
  requireConformance(site);
  if (builtin == Builtin::Where) {
    return applyWhere(site);
  }
  if (builtin == Builtin::Greater || builtin == Builtin::GreaterEqual) {
    return mapOver(site, builtin == Builtin::Greater ? Op::Less : Op::LessEqual, {site[1], site[0]});
  }
  const std::optional<Op> op = scalarOp(builtin);
  if (!op) {
    internalError("a builtin has no rule");
  }
  if (site.arguments().size() == 1) {
    return mapOver(site, op == Op::Subtract ? Op::Negate : *op, {site[0]});
  }
  return mapOver(site, *op, {site[0], site[1]});
}

} // namespace moa::check
