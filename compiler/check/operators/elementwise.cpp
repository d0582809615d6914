// The scalar functions, and the types that they compute in.

#include "compiler/check/operators/operators.h"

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

Type floatFor(Type type) {
  if (isFloat(type)) {
    return type;
  }
  return type == Type::I64 ? Type::F64 : Type::F32;
}

bool exceedsI32(std::int64_t value) { return !std::in_range<std::int32_t>(value); }

/// Whether a weak integer is a constant beyond i32, or has one among its elements or terms. With `sizesCount`, a size
/// or an index is as good as such a constant.
bool mayExceedI32(const OperatorCall &call, const Node *weak, bool sizesCount) {
  constexpr std::size_t mostVisited = 4096;
  if (weak->rank() == 0 && weak->freeIndices.empty()) {
    if (const auto formula = call.context.reader.element(weak, {}); formula && isConstant(formula->value)) {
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

Shape shapeOfMap(const std::vector<const Node *> &operands) {
  return std::ranges::max(operands, {}, &Node::rank)->shape;
}

void requireConformance(const OperatorCall &call) {
  const std::vector<Value> &arguments = call.arguments;
  const auto first = std::ranges::find_if(arguments, [](const Value &value) { return value.node->rank() > 0; });
  for (auto other = first; other != arguments.end(); ++other) {
    const Shape &left = first->node->shape;
    const Shape &right = other->node->shape;
    if (right.empty() || call.same(left, right)) {
      continue;
    }
    call.fail("shape-mismatch",
              fmt::format("the operands of '{}' have different shapes: {} and {}", call.spelling, left, right),
              call.explainMismatch(first - arguments.begin(), left, other - arguments.begin(), right,
                                   adviseOnBroadcast(call)));
  }
}

const Node *applyWhere(OperatorCall &call) {
  if (isFloat(call[0]->type)) {
    call.failAt(0, "condition-needed", "'where' needs a condition, but is given a float",
                {hint("compare it, as in `x != 0`")});
  }
  call.isolate(1);
  call.isolate(2);
  const ElementType type = commonType({call[1], call[2]});
  const std::vector<const Node *> operands{promote(call, call[0], {.type = Type::Bool, .weak = false}),
                                           promote(call, call[1], type), promote(call, call[2], type)};
  return call.make(graph::Map{Op::Select}, operands, shapeOfMap(operands), type);
}

/// Only an integer division faults, so the divisor is multiplied by one that is 1 or a fault.
const Node *faultingIfZero(const OperatorCall &call, const Node *divisor) {
  const Node *nonzero = mapOver(call, Op::NotEqual, {divisor, call.builder().integer(0, call.where)});
  const Node *one = mapOver(call, Op::FloorDivide, {call.builder().integer(1, call.where), nonzero});
  return mapOver(call, Op::Multiply, {divisor, promote(call, one, elementTypeOf(divisor))});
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

ElementType operandType(const OperatorCall &call, Op op, const std::vector<const Node *> &nodes) {
  if (op == Op::And || op == Op::Or || op == Op::Not) {
    if (std::ranges::any_of(nodes, isFloat, &Node::type)) {
      call.fail("condition-needed", fmt::format("'{}' needs a condition, but is given a float", call.spelling),
                {hint("compare it, as in `x != 0`")});
    }
    return {.type = Type::Bool, .weak = false};
  }
  const bool floating = op == Op::Divide || op == Op::Power || (op >= Op::Exp && op <= Op::Cos);
  ElementType type = floating ? commonType(nodes) : arithmeticType(nodes);
  type.type = floating ? floatFor(type.type) : type.type;
  // A comparison can be as wide as it likes. The type of `min` and `max` shows, so it widens only where it must.
  if (type.type == Type::I32 && (isComparison(op) || op == Op::Min || op == Op::Max) &&
      std::ranges::any_of(nodes,
                          [&](const Node *node) { return node->weak && mayExceedI32(call, node, isComparison(op)); })) {
    type.type = Type::I64;
  }
  return type;
}

std::optional<Type> typeNamed(std::string_view name) {
  for (const Type type : {Type::F32, Type::F64, Type::F16, Type::BF16, Type::I8, Type::I32, Type::I64, Type::Bool}) {
    if (typeName(type) == name) {
      return type;
    }
  }
  return std::nullopt;
}

const Node *promote(const OperatorCall &call, const Node *node, ElementType to) {
  return node->type == to.type ? node : call.builder().convert(node, to.type, call.where, to.weak);
}

std::vector<const Node *> promoteAll(const OperatorCall &call, const std::vector<const Node *> &nodes, ElementType to) {
  return mapped(nodes, [&](const Node *node) { return promote(call, node, to); });
}

std::optional<Op> scalarOp(const syntax::Function &function) {
  const auto *found = std::ranges::find(scalarOps, function.builtin, &std::pair<Builtin, Op>::first);
  return function.kind != syntax::Function::Kind::Builtin || found == scalarOps.end() ? std::nullopt
                                                                                      : std::optional(found->second);
}

const Node *mapOver(const OperatorCall &call, Op op, const std::vector<const Node *> &operands) {
  const ElementType type = operandType(call, op, operands);
  std::vector<const Node *> promoted = promoteAll(call, operands, type);
  if (op == Op::Floor && !isFloat(type.type)) {
    return promoted[0];
  }
  if ((op == Op::FloorDivide || op == Op::Modulo) && isFloat(type.type)) {
    promoted[1] = faultingIfZero(call, promoted[1]);
  }
  return call.make(graph::Map{op}, std::move(promoted), shapeOfMap(operands),
                   isComparison(op) ? ElementType{Type::Bool, false} : type);
}

const Node *applyScalarFunction(OperatorCall &call, const syntax::Function &function) {
  const Builtin builtin = function.builtin;
  if (const std::optional<Type> target = typeNamed(syntax::infoOf(builtin).name)) {
    return call.builder().convert(call[0], *target, call.where);
  }
  requireConformance(call);
  if (builtin == Builtin::Where) {
    return applyWhere(call);
  }
  if (builtin == Builtin::Greater || builtin == Builtin::GreaterEqual) {
    return mapOver(call, builtin == Builtin::Greater ? Op::Less : Op::LessEqual, {call[1], call[0]});
  }
  const std::optional<Op> op = scalarOp(function);
  ensure(op.has_value(), "a builtin has no rule");
  const bool negates = op == Op::Subtract && call.arguments.size() == 1;
  return mapOver(call, negates ? Op::Negate : *op, mapped(call.arguments, &Value::node));
}

} // namespace moa::check
