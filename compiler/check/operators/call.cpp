#include "compiler/check/operators/call.h"

namespace moa::check {
namespace {

void appendGuards(Guards &guards, const Guards &more) {
  std::ranges::copy_if(more, std::back_inserter(guards), [&](const auto *guard) { return !contains(guards, guard); });
}

/// So that offsets in bytes fit in 64 bits.
bool hasCountableElements(const Shape &shape) {
  constexpr double mostElements = 0x1p60;
  double count = 1;
  for (const Expr extent : shape) {
    count *= isConstant(extent) ? std::max(1.0, static_cast<double>(extent.integer())) : 1;
  }
  return count <= mostElements;
}

} // namespace

const Node *OperatorCall::make(graph::Operation operation, std::vector<const Node *> operands, Shape shape,
                               ElementType type) const {
  if (shape.size() > limits::rank) {
    fail("rank-limit", fmt::format("this array has {} axes, more than the limit of {}", shape.size(), limits::rank));
  }
  if (!hasCountableElements(shape)) {
    fail("too-many-elements", fmt::format("an array of shape {} is too large to address", shape));
  }
  return builder().add(std::move(operation), std::move(operands), std::move(shape), type, where);
}

Value OperatorCall::result(const Node *node) const {
  // Keeps checking linear when line after line adds a guard.
  constexpr std::size_t mostPending = 32;
  Guards all;
  for (const Value &argument : arguments) {
    appendGuards(all, argument.guards);
  }
  appendGuards(all, guards);
  if (all.size() > mostPending && hasStaticShape(*node)) {
    return {.node = context.enforce(node, all), .where = where};
  }
  return {.node = node, .guards = std::move(all), .where = where};
}

bool OperatorCall::require(Expr holds, Status otherwise) {
  for (const Expr part : conjunctsOf(holds)) {
    if (!isStatic(part)) {
      guard(part, otherwise == Status::BadSize ? Status::IndexOutOfRange : otherwise);
    } else if (!proves(part)) {
      if (proves(negation(part))) {
        return false;
      }
      context.addPrecondition({.holds = part, .otherwise = otherwise, .text = toString(part)}, where);
    }
  }
  return true;
}

void OperatorCall::guard(Expr holds, Status otherwise, const std::string &text) {
  if (!proves(holds)) {
    guards.push_back(context.guard(holds, otherwise, text));
  }
}

void OperatorCall::isolate(std::size_t position) {
  Value &argument = arguments[position];
  if (hasStaticShape(*argument.node)) {
    argument.node = context.enforce(argument.node, std::exchange(argument.guards, {}));
  }
}

void OperatorCall::requireIntegers(std::size_t position, std::string_view role) const {
  if (isFloat((*this)[position]->type)) {
    failAt(position, "integer-needed",
           fmt::format("the {} of '{}' must be an integer, but this is a float", role, spelling),
           adviseOnIntegers(position, role));
  }
}

std::vector<Expr> OperatorCall::integers(std::size_t position, std::string_view role) {
  requireIntegers(position, role);
  const Node *node = (*this)[position];
  const std::string subject = fmt::format("the {} of '{}'", role, spelling);
  if (node->rank() > 1) {
    failAt(position, "vector-needed",
           fmt::format("{} must be a scalar or a vector, but this has shape {}", subject, node->shape),
           adviseOnIntegers(position, role));
  }
  const Expr length = node->rank() == 0 ? indexConstant(1) : context.knowledge.simplify(node->shape[0]);
  if (!isConstant(length) || length.integer() > static_cast<std::int64_t>(limits::rank)) {
    failAt(position, "unknown-rank",
           fmt::format("{} has an element for each axis, so its length must be a number up to {}, not {}", subject,
                       limits::rank, length),
           adviseOnIntegers(position, role));
  }
  node = node->type == Type::Bool ? builder().convert(node, Type::I32, where) : node;
  std::vector<Expr> values;
  for (std::int64_t element = 0; element < length.integer(); ++element) {
    const Formula formula = context.reader.integer(node, node->rank() == 0 ? Shape() : Shape{indexConstant(element)});
    if (!isStatic(formula.value) && !isConstant(formula.defined)) {
      // The `each` whose index it divides may have no cells.
      std::ranges::for_each(conjunctsOf(formula.defined), [&](Expr part) { guard(part, Status::DivisionByZero); });
    } else if (!require(formula.defined, Status::DivisionByZero)) {
      failAt(position, "division-by-zero", fmt::format("{} divides by zero", subject));
    }
    values.push_back(context.knowledge.simplify(formula.value));
  }
  return values;
}

Shape OperatorCall::extents(std::size_t position, std::string_view role) {
  Shape shape = integers(position, role);
  for (const Expr extent : shape) {
    if (!require(lessEqual(indexConstant(0), extent))) {
      failAt(position, "negative-extent", fmt::format("an extent cannot be negative, but this is {}", extent));
    }
  }
  return shape;
}

void OperatorCall::requireAxes(std::size_t position, std::size_t count) const {
  if (const Shape &shape = (*this)[position]->shape; shape.size() < count) {
    fail("too-few-axes",
         fmt::format("'{}' needs at least {} here, but is given {}", spelling, counted(count, "axis", "axes"),
                     shape.empty() ? "a scalar" : "shape " + shapeText(shape)),
         explain(position, shape));
  }
}

} // namespace moa::check
