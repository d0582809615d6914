#pragma once

#include "compiler/check/builder.h"
#include "compiler/check/knowledge.h"

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <vector>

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
  FormulaReader(GraphBuilder &builder, const Knowledge &knowledge) : builder_(&builder), knowledge_(&knowledge) {}

  /// The elements of an Input that are known now: a scalar parameter's variable, or the values given to `moac eval`.
  void define(const Node *input, std::vector<Expr> elements) { known_[input] = std::move(elements); }

  /// An integer element always has a formula, at worst a data term. Any other has none if it depends on data.
  std::optional<Formula> element(const Node *node, const std::vector<Expr> &index);
  Formula integer(const Node *node, const std::vector<Expr> &index);
  /// Whether a part of the extent is past the limits, so that it may equal another without that being seen.
  [[nodiscard]] bool isOutgrown(Expr extent) const;

private:
  using Index = std::vector<Expr>;
  using Terms = std::function<std::optional<Formula>(Expr position)>;

  std::optional<Formula> derive(const Node &node, const Index &index);
  std::optional<Formula> ofInput(const Node &node, const Index &index);
  std::optional<Formula> ofMap(const Node &node, Op op, const Index &index);
  std::optional<Formula> ofCast(const Node &node, Type target, const Index &index);
  std::optional<Formula> ofPsi(const Node &node, const Index &index);
  static std::optional<Formula> ofFold(const Node &node, Op reducer, Expr count, const Terms &termAt);
  std::optional<Formula> ofStack(const Node &node, Expr row, const Index &rest);
  std::optional<Formula> ofInner(const Node &node, const graph::Inner &inner, const Index &index);
  std::optional<Formula> ofCatenate(const Node &node, Index index);
  std::optional<Formula> ofEach(const Node &node, const Index &bound, const Index &index);
  std::optional<Formula> ofView(const Node &node, Index index);
  std::optional<Formula> dataTerm(const Node *node, const Index &index);

  GraphBuilder *builder_;
  const Knowledge *knowledge_;
  std::unordered_map<const Node *, std::vector<Expr>> known_;
  std::map<std::pair<const Node *, std::vector<std::uint32_t>>, std::optional<Formula>> done_;
  /// The data terms that stand for formulas which are too long.
  std::unordered_set<Expr> outgrown_;
  std::size_t depth_ = 0;
};

} // namespace moa::check
