#include "compiler/check/state/builder.h"

#include "compiler/support/overloaded.h"

namespace moa::check {
namespace {

/// Calls `visit` on each Expr of the node, but not on the indices that an Each binds.
template <typename SomeNode, typename Visit> void forEachExpr(SomeNode &node, const Visit &visit) {
  std::ranges::for_each(node.shape, visit);
  std::visit(
      [&](auto &operation) {
        if constexpr (requires { operation.value; }) {
          visit(operation.value);
        } else if constexpr (requires { operation.holds; }) {
          visit(operation.holds);
        } else if constexpr (requires { operation.amounts; }) {
          std::ranges::for_each(operation.amounts, visit);
        } else if constexpr (requires { operation.cuts; }) {
          for (auto &cut : operation.cuts) {
            visit(cut.count);
          }
        }
      },
      node.operation);
}

/// Equal for two nodes exactly if they are the same operation on the same operands.
std::string keyOf(const Node &node) {
  std::string key;
  const auto put = [&](auto... values) {
    for (const std::uint64_t word : {static_cast<std::uint64_t>(values)...}) {
      key.append(std::bit_cast<std::array<char, sizeof word>>(word).data(), sizeof word);
    }
  };
  put((node.operation.index() << 16U) | (static_cast<std::size_t>(node.type) << 8U) | (node.weak ? 1U : 0U),
      (node.operands.size() << 8U) | node.rank());
  std::ranges::for_each(node.operands, [&](const Node *operand) { put(operand->id); });
  forEachExpr(node, [&](Expr value) { put(value.id()); });
  std::visit(
      Overloaded{
          [&](const graph::Input &input) { put(input.parameter); },
          [&](const graph::Literal &literal) { put(literal.integer, std::bit_cast<std::uint64_t>(literal.real)); },
          [&](const graph::Map &map) { put(map.op); },
          [&](const graph::Cast &cast) { put(cast.target); },
          [&](const graph::Take &take) { std::ranges::for_each(take.cuts, put, &graph::Cut::fromEnd); },
          [&](const graph::Drop &drop) { std::ranges::for_each(drop.cuts, put, &graph::Cut::fromEnd); },
          [&](const graph::Transpose &transpose) { std::ranges::for_each(transpose.permutation, put); },
          [&](const graph::Reduce &reduce) { put(reduce.reducer); },
          [&](const graph::Scan &scan) { put(scan.reducer); },
          [&](const graph::Inner &inner) { put(inner.reducer, inner.combiner); },
          [&](const graph::Outer &outer) { put(outer.combiner); },
          [&](const graph::Each &each) { put(each.indices.front().id()); },
          [&](const graph::Guard &guard) { put(guard.otherwise); },
          [](const auto &) {},
      },
      node.operation);
  return key;
}

void sortDistinct(std::vector<Expr> &variables) {
  std::ranges::sort(variables, ExprOrder());
  variables.erase(std::unique(variables.begin(), variables.end()), variables.end());
}

} // namespace

const Node *GraphBuilder::add(graph::Operation operation, std::vector<const Node *> operands, Shape shape,
                              ElementType type, const Span &where) {
  Node node{std::move(operation), std::move(operands), std::move(shape), type.type, type.weak, where};
  const auto [entry, isNew] = byKey_.emplace(keyOf(node), nullptr);
  if (!isNew) {
    return entry->second;
  }
  for (const Node *operand : node.operands) {
    append(node.freeIndices, operand->freeIndices);
  }
  forEachExpr(node, [&](Expr value) { append(node.freeIndices, indicesIn(value)); });
  if (const auto *each = node.as<graph::Each>()) {
    std::erase_if(node.freeIndices, [&](Expr index) { return contains(each->indices, index); });
  }
  sortDistinct(node.freeIndices);
  node.id = nodes_.size();
  return entry->second = &nodes_.emplace_back(std::move(node));
}

void GraphBuilder::name(const Node *node, const std::string &name) {
  if (node->name.empty() && node->as<graph::Literal>() == nullptr) {
    nodes_[node->id].name = name;
  }
}

const Node *GraphBuilder::indexValue(Expr value, const Span &where) {
  return isConstant(value) ? integer(value.integer(), where) : scalar(graph::IndexValue{value}, {}, where);
}

const Node *GraphBuilder::indexVector(const std::vector<Expr> &values, const Span &where) {
  return stack(mapped(values, [&](Expr value) { return indexValue(value, where); }), where);
}

const Node *GraphBuilder::stack(std::vector<const Node *> rows, const Span &where) {
  Shape shape = rows.empty() ? Shape() : rows.front()->shape;
  shape.insert(shape.begin(), indexConstant(std::ssize(rows)));
  const Type type = rows.empty() ? Type::I64 : rows.front()->type;
  const bool weak = std::ranges::all_of(rows, &Node::weak);
  return add(graph::Stack{}, std::move(rows), std::move(shape), {type, weak}, where);
}

const Node *GraphBuilder::select(const std::vector<Expr> &index, const Node *array, const Span &where) {
  if (index.empty()) {
    return array;
  }
  return add(graph::Psi{}, {indexVector(index, where), array}, axesFrom(array->shape, index.size()),
             elementTypeOf(array), where);
}

const Node *GraphBuilder::convert(const Node *value, Type target, const Span &where, bool weak) {
  if (value->type == target && (weak || !value->weak)) {
    return value;
  }
  return add(graph::Cast{target}, {value}, value->shape, {valueType(target), weak}, where);
}

Expr GraphBuilder::term(const Node *scalar, const std::string &text) {
  scalar = scalar->type == Type::I64 ? scalar : convert(scalar, Type::I64, scalar->where);
  const auto [entry, isNew] = termOfNode_.emplace(scalar, Expr());
  if (isNew) {
    entry->second = freshVariable(text);
    nodeOfTerm_.emplace(entry->second, scalar);
  }
  return entry->second;
}

bool GraphBuilder::hasTerms(Expr value) const {
  return std::ranges::any_of(value.freeVariables(), [&](Expr variable) { return nodeOfTerm_.contains(variable); });
}

std::vector<Expr> GraphBuilder::indicesIn(Expr value) const {
  std::vector<Expr> indices;
  for (const Expr variable : value.freeVariables()) {
    if (const auto term = nodeOfTerm_.find(variable); term != nodeOfTerm_.end()) {
      append(indices, term->second->freeIndices);
    } else if (variable.serial() != 0) {
      indices.push_back(variable);
    }
  }
  sortDistinct(indices);
  return indices;
}

void GraphBuilder::finish(const std::vector<graph::Output> &outputs, const Substitution &fixed,
                          graph::Kernel &kernel) const {
  std::vector<bool> needed(nodes_.size());
  for (const graph::Output &output : outputs) {
    needed[output.value->id] = true;
  }
  for (std::size_t id = nodes_.size(); id-- > 0;) {
    if (!needed[id]) {
      continue;
    }
    std::ranges::for_each(nodes_[id].operands, [&](const Node *operand) { needed[operand->id] = true; });
    forEachExpr(nodes_[id], [&](Expr value) {
      for (const Expr variable : value.freeVariables()) {
        if (const auto term = nodeOfTerm_.find(variable); term != nodeOfTerm_.end()) {
          needed[term->second->id] = true;
        }
      }
    });
  }
  std::vector<const Node *> copies(nodes_.size());
  for (const Node &node : nodes_) {
    if (!needed[node.id]) {
      continue;
    }
    auto copy = std::make_shared<Node>(node);
    copy->id = kernel.nodes.size();
    std::ranges::for_each(copy->operands, [&](const Node *&operand) { operand = copies[operand->id]; });
    if (!fixed.empty()) {
      forEachExpr(*copy, [&](Expr &value) { value = substitute(value, fixed); });
    }
    copies[node.id] = copy.get();
    if (const auto term = termOfNode_.find(&node); term != termOfNode_.end()) {
      kernel.terms.emplace(term->second, copy.get());
    }
    kernel.nodes.push_back(std::move(copy));
  }
  for (const graph::Output &output : outputs) {
    kernel.outputs.push_back({.parameter = output.parameter, .value = copies[output.value->id]});
  }
}

} // namespace moa::check
