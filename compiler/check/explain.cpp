#include "compiler/check/explain.h"

#include "compiler/check/notation.h"
#include "compiler/check/operators.h"
#include "compiler/symbolic/traits.h"

#include <fmt/format.h>

#include <algorithm>

namespace moa::check {
namespace {

bool isShort(std::string_view text) {
  constexpr std::size_t longest = 32;
  return !text.empty() && text.size() <= longest && text.find('\n') == std::string_view::npos;
}

bool hasExtent(const Node &node, Expr extent) { return std::ranges::find(node.shape, extent) != node.shape.end(); }

/// The nearest node below `root` in which the extent first appears.
const Node *originOf(const Node *root, Expr extent) {
  for (const Node *node = root;;) {
    const auto below = std::ranges::find_if(node->operands, [&](const Node *operand) {
      return hasExtent(*operand, extent) && (node->as<graph::Psi>() == nullptr || operand == node->operands[1]);
    });
    if (below == node->operands.end()) {
      return node;
    }
    node = *below;
  }
}

bool samePlace(const Span &left, const Span &right) { return left.file == right.file && left.caret == right.caret; }

void traceExtent(const Value &value, Expr extent, std::vector<Note> &notes) {
  const Node *origin = originOf(value.node, extent);
  const auto noted = [&](const Note &note) { return samePlace(note.where, origin->where); };
  if (!hasExtent(*origin, extent) || !origin->where || std::ranges::any_of(notes, noted)) {
    return;
  }
  notes.push_back(
      {.where = origin->where,
       .message = origin->as<graph::Input>() != nullptr
                      ? fmt::format("the extent {} comes from '{}', declared here", specText(extent), origin->name)
                      : fmt::format("the extent {} arises here", specText(extent))});
}

} // namespace

std::string mention(const Value &value) {
  return isShort(textOf(value.where)) ? fmt::format("'{}'", textOf(value.where)) : "this";
}

std::string operandText(const Value &value, std::string_view fallback) {
  const std::string_view text = textOf(value.where);
  if (!isShort(text)) {
    return std::string(fallback);
  }
  const bool enclosed = (text.starts_with('(') && text.find(')') + 1 == text.size()) ||
                        (text.starts_with('<') && text.find('>') + 1 == text.size());
  return enclosed || text.find_first_of(" +-*/#") == std::string_view::npos ? std::string(text)
                                                                            : fmt::format("({})", text);
}

std::vector<Note> explainShapes(const Context &context, const std::vector<Value> &values,
                                const std::vector<Shape> &suspects) {
  const bool areCells = !context.calls.empty() && context.calls.back().isOmega;
  std::vector<Note> notes;
  for (std::size_t position = 0; position < values.size(); ++position) {
    const Value &value = values[position];
    const std::string shape = value.node->rank() == 0 ? "is a scalar" : "has shape " + shapeText(value.node->shape);
    notes.push_back(
        {.where = value.where, .message = fmt::format("{}{} {}", areCells ? "a cell of " : "", mention(value), shape)});
    for (const Expr extent : position < suspects.size() ? suspects[position] : Shape()) {
      traceExtent(value, extent, notes);
    }
  }
  return notes;
}

std::vector<Note> explainMismatch(const Context &context, const Value &first, const Shape &left, const Value &second,
                                  const Shape &right, const std::string &advice) {
  std::vector<Shape> suspects{left, right};
  std::vector<std::string> equations;
  bool satisfiable = left.size() == right.size();
  if (satisfiable) {
    suspects = {{}, {}};
    for (std::size_t axis = 0; axis < left.size(); ++axis) {
      if (!context.knowledge.same(left[axis], right[axis])) {
        suspects[0].push_back(left[axis]);
        suspects[1].push_back(right[axis]);
        equations.push_back(fmt::format("{} == {}", specText(left[axis]), specText(right[axis])));
        satisfiable = satisfiable && isInSizes(left[axis] - right[axis]) && !isConstant(left[axis] - right[axis]);
      }
    }
  }
  std::vector<Note> notes = explainShapes(context, {first, second}, suspects);
  if (!advice.empty()) {
    notes.push_back({.message = advice});
  } else if (satisfiable && !equations.empty()) {
    notes.push_back({.message = fmt::format("if they are meant to be equal, say so with `requires {}`",
                                            fmt::join(equations, ", "))});
  }
  return notes;
}

std::string adviseOnBroadcast(const Knowledge &knowledge, std::string_view spelling, const Value &left,
                              const Value &right) {
  const Shape &first = left.node->shape;
  const Shape &second = right.node->shape;
  const std::string a = operandText(left, "A");
  const std::string b = operandText(right, "B");
  const std::size_t shorter = std::min(first.size(), second.size());
  if (first.size() == second.size()) {
    return knowledge.same(first, {second.rbegin(), second.rend()})
               ? fmt::format("one is the transpose of the other; did you mean `tran {}`?", b)
               : "";
  }
  const auto lifted = [&](std::size_t leftRank, std::size_t rightRank) {
    return fmt::format("`{} ({} omega<{},{}>) {}`", a, spelling, leftRank, rightRank, b);
  };
  std::vector<std::string> ways;
  if (knowledge.same(axesFrom(first, first.size() - shorter), axesFrom(second, second.size() - shorter))) {
    ways.push_back("to match the last axes, write " + lifted(shorter, shorter));
  }
  if (knowledge.same(axesOf(first, 0, shorter), axesOf(second, 0, shorter))) {
    ways.push_back("to match the first axes, write " + lifted(first.size() - shorter, second.size() - shorter));
  }
  if (ways.empty()) {
    ways.push_back(fmt::format("for every pair of elements, write `{} outer.{} {}`", a, spelling, b));
  }
  return fmt::format("only scalars broadcast; {}", fmt::join(ways, "; "));
}

} // namespace moa::check
