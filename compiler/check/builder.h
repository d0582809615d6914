#pragma once

#include "compiler/check/graph.h"
#include "compiler/symbolic/walk.h"

#include <cstdint>
#include <deque>
#include <string>
#include <unordered_map>
#include <vector>

namespace moa::check {

using graph::Node;
using graph::Shape;

/// Makes the nodes of one kernel. The same operation on the same operands is the same node.
class GraphBuilder {
public:
  /// Fills in the node's `freeIndices` and `id`.
  const Node *add(Node node);
  /// The first name sticks.
  void name(const Node *node, const std::string &name);

  const Node *integer(std::int64_t value, const Span &where);
  const Node *real(double value, const Span &where);
  const Node *truth(bool value, const Span &where);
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
  [[nodiscard]] std::vector<bool> neededBy(const std::vector<graph::Output> &outputs) const;

  std::deque<Node> nodes_;
  std::unordered_map<std::string, const Node *> byKey_;
  std::unordered_map<Expr, const Node *> nodeOfTerm_;
  std::unordered_map<const Node *, Expr> termOfNode_;
};

/// Whether it uses only sizes and scalar parameters, so that its value is known when a call starts.
bool isStatic(Expr value);

} // namespace moa::check
