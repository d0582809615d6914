#pragma once

#include "compiler/check/graph.h"
#include "compiler/symbolic/walk.h"

#include <algorithm>
#include <deque>

namespace moa::check {

using graph::Node;
using graph::Shape;

struct ElementType {
  Type type = Type::I64;
  bool weak = true;
};
inline ElementType elementTypeOf(const Node *node) { return {node->type, node->weak}; }

/// Makes the nodes of one kernel. The same operation on the same operands is the same node.
class GraphBuilder {
public:
  const Node *add(graph::Operation operation, std::vector<const Node *> operands, Shape shape, ElementType type,
                  const Span &where);
  /// The first name sticks.
  void name(const Node *node, const std::string &name);

  const Node *scalar(graph::Operation operation, ElementType type, const Span &where) {
    return add(std::move(operation), {}, {}, type, where);
  }
  const Node *integer(std::int64_t value, const Span &where) { return scalar(graph::Literal{value}, {}, where); }
  const Node *indexValue(Expr value, const Span &where);
  const Node *indexVector(const std::vector<Expr> &values, const Span &where);
  /// The rows have one shape and type.
  const Node *stack(std::vector<const Node *> rows, const Span &where);
  /// `<index> psi array`
  const Node *select(const std::vector<Expr> &index, const Node *array, const Span &where);
  /// To a type that is no longer weak, unless `weak` says so.
  const Node *convert(const Node *value, Type target, const Span &where, bool weak = false);

  /// The data term that stands for this integer scalar. `text` is how messages show it.
  Expr term(const Node *scalar, const std::string &text);
  [[nodiscard]] bool hasTerms(Expr value) const;
  /// The indices of `each` that it depends on, through data terms too, sorted by id.
  [[nodiscard]] std::vector<Expr> indicesIn(Expr value) const;

  /// Copies into `kernel` the nodes that `outputs` need, with constants for the `fixed` sizes.
  void finish(const std::vector<graph::Output> &outputs, const Substitution &fixed, graph::Kernel &kernel) const;

private:
  std::deque<Node> nodes_;
  std::unordered_map<std::string, const Node *> byKey_;
  std::unordered_map<Expr, const Node *> nodeOfTerm_;
  std::unordered_map<const Node *, Expr> termOfNode_;
};

/// Whether it uses only sizes and scalar parameters, so that its value is known when a call starts.
inline bool isStatic(Expr value) {
  return std::ranges::all_of(value.freeVariables(), [](Expr variable) { return variable.serial() == 0; });
}
inline bool hasStaticShape(const Node &node) { return std::ranges::all_of(node.shape, isStatic); }

inline Shape joinShapes(Shape first, const Shape &second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}
/// Axes `begin` up to `end`.
inline Shape axesOf(const Shape &shape, std::size_t begin, std::size_t end) {
  return {shape.begin() + static_cast<std::ptrdiff_t>(begin), shape.begin() + static_cast<std::ptrdiff_t>(end)};
}
inline Shape axesFrom(const Shape &shape, std::size_t begin) { return axesOf(shape, begin, shape.size()); }

} // namespace moa::check
