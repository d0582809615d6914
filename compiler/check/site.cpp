#include "compiler/check/site.h"

#include "compiler/check/explain.h"
#include "compiler/check/notation.h"
#include "compiler/support/error.h"
#include "compiler/support/limits.h"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_set>

namespace moa::check {
namespace {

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

bool hasStaticShape(const Node &node) { return std::ranges::all_of(node.shape, isStatic); }

std::vector<Expr> conjunctsOf(Expr condition) {
  std::vector<Expr> parts;
  std::unordered_set<Expr> seen;
  for (std::vector<Expr> pending{condition}; !pending.empty();) {
    const Expr next = pending.back();
    pending.pop_back();
    if (!seen.insert(next).second) {
      continue;
    }
    if (next.op() == Op::And) {
      pending.insert(pending.end(), {next[1], next[0]});
    } else {
      parts.push_back(next);
    }
  }
  return parts;
}

const Node *Site::make(Node node) const {
  if (node.rank() > limits::rank) {
    fail("rank-limit", fmt::format("this array has {} axes, more than the limit of {}", node.rank(), limits::rank));
  }
  if (!hasCountableElements(node.shape)) {
    fail("too-many-elements", fmt::format("an array of shape {} is too large to address", shapeText(node.shape)));
  }
  node.where = where_;
  return builder().add(std::move(node));
}

const Node *Site::view(graph::Operation operation, const Node *source, Shape shape) const {
  return make({.operation = std::move(operation),
               .operands = {source},
               .shape = std::move(shape),
               .type = source->type,
               .weak = source->weak});
}

Value Site::result(const Node *node) const {
  // Keeps checking linear when line after line adds a guard.
  constexpr std::size_t mostPending = 32;
  Guards guards;
  for (const Value &argument : arguments_) {
    appendGuards(guards, argument.guards);
  }
  appendGuards(guards, guards_);
  if (guards.size() > mostPending && hasStaticShape(*node)) {
    return {.node = context_->enforce(node, guards), .where = where_};
  }
  return {.node = node, .guards = std::move(guards), .where = where_};
}

bool Site::require(Expr holds, Status otherwise) {
  for (const Expr part : conjunctsOf(holds)) {
    if (!isStatic(part)) {
      guard(part, otherwise == Status::BadSize ? Status::IndexOutOfRange : otherwise);
    } else if (!knowledge().proves(part)) {
      if (knowledge().proves(negation(part))) {
        return false;
      }
      context_->addPrecondition({.holds = part, .otherwise = otherwise, .text = specText(part)}, where_);
    }
  }
  return true;
}

void Site::guard(Expr holds, Status otherwise, const std::string &text) {
  if (!knowledge().proves(holds)) {
    inherit({context_->guard(holds, otherwise, text)});
  }
}

void Site::isolate(std::size_t position) {
  Value &argument = arguments_[position];
  if (hasStaticShape(*argument.node)) {
    argument.node = context_->enforce(argument.node, std::exchange(argument.guards, {}));
  }
}

std::vector<Expr> Site::integers(std::size_t position, std::string_view role) {
  const Node *node = (*this)[position];
  const std::string subject = fmt::format("the {} of '{}'", role, spelling_);
  if (isFloat(node->type)) {
    failAt(position, "integer-needed", fmt::format("{} must be an integer, but this is a float", subject),
           adviseOnIntegers(*this, position, role));
  }
  if (node->rank() > 1) {
    failAt(position, "vector-needed",
           fmt::format("{} must be a scalar or a vector, but this has shape {}", subject, shapeText(node->shape)),
           adviseOnIntegers(*this, position, role));
  }
  const Expr length = node->rank() == 0 ? indexConstant(1) : knowledge().simplify(node->shape[0]);
  if (!isConstant(length) || length.integer() > static_cast<std::int64_t>(limits::rank)) {
    failAt(position, "unknown-rank",
           fmt::format("{} has an element for each axis, so its length must be a number up to {}, not {}", subject,
                       limits::rank, specText(length)),
           adviseOnIntegers(*this, position, role));
  }
  node = node->type == Type::Bool ? builder().convert(node, Type::I32, where_) : node;
  std::vector<Expr> values;
  for (std::int64_t element = 0; element < length.integer(); ++element) {
    const Formula formula = context_->reader.integer(node, node->rank() == 0 ? Shape() : Shape{indexConstant(element)});
    if (!isStatic(formula.value) && !isConstant(formula.defined)) {
      // The `each` whose index it divides may have no cells.
      std::ranges::for_each(conjunctsOf(formula.defined), [&](Expr part) { guard(part, Status::DivisionByZero); });
    } else if (!require(formula.defined, Status::DivisionByZero)) {
      failAt(position, "division-by-zero", fmt::format("{} divides by zero", subject));
    }
    values.push_back(knowledge().simplify(formula.value));
  }
  return values;
}

Shape Site::extents(std::size_t position, std::string_view role) {
  Shape shape = integers(position, role);
  for (const Expr extent : shape) {
    if (!require(lessEqual(indexConstant(0), extent))) {
      failAt(position, "negative-extent",
             fmt::format("an extent cannot be negative, but this is {}", specText(extent)));
    }
  }
  return shape;
}

void Site::fail(std::string code, std::string message, std::vector<Note> notes) const {
  throw UserError(context_->inContext(
      {.code = std::move(code), .where = where_, .message = std::move(message), .notes = std::move(notes)}));
}

void Site::failAt(std::size_t position, std::string code, std::string message, std::vector<Note> notes) const {
  Site(*context_, arguments_[position].where, spelling_, {})
      .fail(std::move(code), std::move(message), std::move(notes));
}

} // namespace moa::check
