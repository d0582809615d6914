#pragma once

#include "compiler/check/state/builder.h"
#include "compiler/check/state/knowledge.h"

#include <map>
#include <optional>
#include <unordered_set>

namespace moa::check {

struct Formula {
  /// Of type Index for any integer.
  Expr value;
  /// The condition that it divides by no zero.
  Expr defined;
};

/// Reads elements of the graph as symbolic formulas, for the values that shape other values: `1 drop rho A` is a node
/// like any other until `reshape` asks what its elements are.
class FormulaReader {
public:
  FormulaReader(GraphBuilder &builder, const Knowledge &knowledge) : builder_(builder), knowledge_(knowledge) {}

  /// The elements of an Input that are known now: a scalar parameter's variable, or the values given to `moac eval`.
  void define(const Node *input, std::vector<Expr> elements) { known_[input] = std::move(elements); }

  /// An integer element always has a formula, at worst a data term. Any other has none if it depends on data.
  std::optional<Formula> element(const Node *node, const std::vector<Expr> &index);
  Formula integer(const Node *node, const std::vector<Expr> &index) { return element(node, index).value_or(Formula{}); }
  /// Whether a part of the extent is past the limits, so that it may equal another without that being seen.
  [[nodiscard]] bool isOutgrown(Expr extent) const;

private:
  struct Rules;

  std::optional<Formula> dataTerm(const Node *node, const std::vector<Expr> &index);

  GraphBuilder &builder_;
  const Knowledge &knowledge_;
  std::unordered_map<const Node *, std::vector<Expr>> known_;
  std::map<std::pair<const Node *, std::vector<std::uint32_t>>, std::optional<Formula>> done_;
  /// The data terms that stand for formulas which are too long.
  std::unordered_set<Expr> outgrown_;
  std::size_t depth_ = 0;
};

} // namespace moa::check
