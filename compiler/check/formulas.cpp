#include "compiler/check/formulas.h"

#include "compiler/check/notation.h"
#include "compiler/support/limits.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/traits.h"

#include <fmt/core.h>

#include <algorithm>

namespace moa::check {
namespace {

Formula total(Expr value) { return {.value = value, .defined = boolConstant(true)}; }

Formula ofLiteral(const graph::Literal &literal, Type type) {
  if (type == Type::Bool) {
    return total(boolConstant(literal.integer != 0));
  }
  return total(isFloat(type) ? realConstant(type, literal.real) : indexConstant(literal.integer));
}

/// A constant of type I32 wraps. Other integers that shape an array are taken not to overflow.
Expr wrapped(Expr value, Type type) {
  return isInteger(type) && isConstant(value) ? cast(Type::Index, cast(type, value)) : value;
}

/// What is left of `budget` once `value` is written out. Below 0 the count stops.
std::int64_t afterWriting(Expr value, std::int64_t budget) {
  --budget;
  for (std::size_t operand = 0; operand < value.operands().size() && budget >= 0; ++operand) {
    budget = afterWriting(value[operand], budget);
  }
  return budget;
}

/// A formula that uses the last one twice doubles in length, and so does the cost of a proof about a product of
/// products. A data term starts afresh.
bool isTooLarge(Op op, const std::vector<Formula> &parts) {
  const std::size_t mostNodes = op == Op::Add || op == Op::Subtract ? limits::partsOfSum : limits::partsOfProduct;
  std::int64_t length = 2048;
  std::size_t nodes = 0;
  for (const Formula &part : parts) {
    visit(part.value, [&](Expr) { return ++nodes <= mostNodes; });
    length = afterWriting(part.value, length);
  }
  return nodes > mostNodes || length < 0;
}

std::vector<Expr> prefixed(Expr first, std::vector<Expr> rest) {
  rest.insert(rest.begin(), first);
  return rest;
}

Formula combined(Op op, Type type, const Formula &left, const Formula &right) {
  Expr defined = both(left.defined, right.defined);
  if ((op == Op::FloorDivide || op == Op::Modulo) && isInteger(type)) {
    defined = both(defined, binary(Op::NotEqual, right.value, indexConstant(0)));
  }
  return {.value = wrapped(binary(op, left.value, right.value), type), .defined = defined};
}

std::string termText(const Node &node) {
  constexpr std::size_t longest = 40;
  const std::string_view text = textOf(node.where);
  if (!node.name.empty()) {
    return node.name;
  }
  if (text.empty() || text.size() > longest || text.find('\n') != std::string_view::npos) {
    return "(data)";
  }
  return text.starts_with('(') && text.ends_with(')') ? std::string(text) : fmt::format("({})", text);
}

} // namespace

Formula FormulaReader::integer(const Node *node, const Index &index) {
  return element(node, index).value_or(Formula{});
}

bool FormulaReader::isOutgrown(Expr extent) const {
  bool found = false;
  visit(extent, [&](Expr part) {
    // A polynomial that is past the limits is left as arithmetic in I64.
    const bool isArithmetic = part.op() == Op::Add || part.op() == Op::Subtract || part.op() == Op::Multiply;
    found = found || outgrown_.contains(part) || (isArithmetic && part.type() == Type::I64);
    return !found;
  });
  return found;
}

std::optional<Formula> FormulaReader::element(const Node *node, const Index &index) {
  std::vector<std::uint32_t> ids(index.size());
  std::ranges::transform(index, ids.begin(), &Expr::id);
  const auto [entry, isNew] = done_.emplace(std::pair(node, std::move(ids)), std::nullopt);
  if (isNew) {
    // Views of views can ask for exponentially many elements. Past a limit, a data term has the same value.
    const bool affordable = depth_ < limits::depth && (depth_ == 0 || done_.size() < limits::expansion);
    ++depth_;
    const std::optional<Formula> derived = affordable ? derive(*node, index) : std::nullopt;
    --depth_;
    entry->second = derived ? derived : dataTerm(node, index);
  }
  return entry->second;
}

std::optional<Formula> FormulaReader::dataTerm(const Node *node, const Index &index) {
  if (!isInteger(node->type)) {
    return std::nullopt;
  }
  const std::string text =
      index.empty() ? termText(*node) : fmt::format("({} psi {})", shapeText(index), termText(*node));
  return total(builder_->term(builder_->select(index, node, node->where), text));
}

std::optional<Formula> FormulaReader::derive(const Node &node, const Index &index) {
  const Index rest = index.empty() ? Index() : Index(index.begin() + 1, index.end());
  const auto rowsAt = [&](const Index &cell) {
    return [&](Expr row) { return element(node.operands[0], prefixed(row, cell)); };
  };
  if (const auto *literal = node.as<graph::Literal>()) {
    return ofLiteral(*literal, node.type);
  }
  if (const auto *value = node.as<graph::IndexValue>()) {
    return total(value->value);
  }
  if (const auto *map = node.as<graph::Map>()) {
    return ofMap(node, map->op, index);
  }
  if (const auto *conversion = node.as<graph::Cast>()) {
    return ofCast(node, conversion->target, index);
  }
  if (const auto *reduction = node.as<graph::Reduce>()) {
    return ofFold(node, reduction->reducer, node.operands[0]->shape[0], rowsAt(index));
  }
  if (const auto *scan = node.as<graph::Scan>()) {
    return ofFold(node, scan->reducer, index[0] + 1, rowsAt(rest));
  }
  if (node.as<graph::Stack>() != nullptr) {
    return ofStack(node, index[0], rest);
  }
  if (const auto *inner = node.as<graph::Inner>()) {
    return ofInner(node, *inner, index);
  }
  if (node.as<graph::Iota>() != nullptr) {
    return total(index[0]);
  }
  if (node.as<graph::Input>() != nullptr) {
    return ofInput(node, index);
  }
  if (node.as<graph::Psi>() != nullptr) {
    return ofPsi(node, index);
  }
  return node.as<graph::Catenate>() != nullptr ? ofCatenate(node, index) : ofView(node, index);
}

std::optional<Formula> FormulaReader::ofInput(const Node &node, const Index &index) {
  const auto known = known_.find(&node);
  const Expr offset = gamma(index, node.shape);
  if (known == known_.end() || !isConstant(offset) || offset.integer() < 0 ||
      offset.integer() >= std::ssize(known->second)) {
    return std::nullopt;
  }
  const Expr value = known->second[offset.integer()];
  return total(isInteger(value.type()) ? cast(Type::Index, value) : value);
}

std::optional<Formula> FormulaReader::ofMap(const Node &node, Op op, const Index &index) {
  std::vector<Formula> parts;
  for (const Node *operand : node.operands) {
    const auto part = element(operand, operand->rank() == 0 ? Index() : index);
    if (!part) {
      return std::nullopt;
    }
    parts.push_back(*part);
  }
  if (isInteger(node.type) && isTooLarge(op, parts)) {
    const std::optional<Formula> term = dataTerm(&node, index);
    outgrown_.insert(term.value_or(Formula{}).value);
    return term;
  }
  if (op == Op::Select) {
    // The graph's Select does not read the data of the other branch, and a formula would.
    if (builder_->hasTerms(parts[1].value) || builder_->hasTerms(parts[2].value)) {
      return std::nullopt;
    }
    return Formula{.value = select(parts[0].value, parts[1].value, parts[2].value),
                   .defined = both(parts[0].defined, select(parts[0].value, parts[1].defined, parts[2].defined))};
  }
  if (parts.size() == 1) {
    return Formula{.value = wrapped(unary(op, parts[0].value), node.type), .defined = parts[0].defined};
  }
  return combined(op, node.type, parts[0], parts[1]);
}

std::optional<Formula> FormulaReader::ofStack(const Node &node, Expr row, const Index &rest) {
  const std::int64_t count = std::ssize(node.operands);
  if (isConstant(row)) {
    return row.integer() >= 0 && row.integer() < count ? element(node.operands[row.integer()], rest) : std::nullopt;
  }
  // Only a vector of sizes is worth a formula for all its rows: a shape that an `each` rearranges.
  if (!node.weak || count > static_cast<std::int64_t>(limits::rank)) {
    return std::nullopt;
  }
  std::optional<Formula> chosen;
  for (std::int64_t position = count; position-- > 0;) {
    const auto part = element(node.operands[position], rest);
    if (!part || !isStatic(part->value) || !isConstant(part->defined, 1)) {
      return std::nullopt;
    }
    chosen = chosen ? total(select(equal(row, indexConstant(position)), part->value, chosen->value)) : part;
  }
  return chosen;
}

std::optional<Formula> FormulaReader::ofInner(const Node &node, const graph::Inner &inner, const Index &index) {
  const Node *left = node.operands[0];
  const auto split = index.begin() + (std::ssize(left->shape) - 1);
  return ofFold(node, inner.reducer, left->shape.back(), [&](Expr position) -> std::optional<Formula> {
    Index before(index.begin(), split);
    before.push_back(position);
    const auto first = element(left, before);
    const auto second = element(node.operands[1], prefixed(position, {split, index.end()}));
    if (!node.weak || !isInteger(node.type) || isComparison(inner.combiner) || !first || !second ||
        isTooLarge(inner.combiner, {*first, *second})) {
      return std::nullopt;
    }
    return combined(inner.combiner, node.type, *first, *second);
  });
}

std::optional<Formula> FormulaReader::ofCast(const Node &node, Type target, const Index &index) {
  const Node &source = *node.operands[0];
  std::optional<Formula> formula = element(&source, index);
  if (!formula || target != node.type) {
    return std::nullopt;
  }
  Expr &value = formula->value;
  if (target == Type::Bool) {
    value = binary(Op::NotEqual, value, integerConstant(value.type(), 0));
  } else if (isFloat(target)) {
    value = cast(target, value);
  } else if (source.type == Type::Bool) {
    value = select(value, indexConstant(1), indexConstant(0));
  } else if (isFloat(source.type) || (!source.weak && byteSize(target) < byteSize(source.type))) {
    value = cast(Type::Index, cast(target, value));
  } else {
    value = wrapped(value, target);
  }
  return formula;
}

std::optional<Formula> FormulaReader::ofPsi(const Node &node, const Index &index) {
  const Node *selector = node.operands[0];
  const Node *array = node.operands[1];
  const auto split = index.begin() + (std::ssize(selector->shape) - 1);
  Index full;
  Expr defined = boolConstant(true);
  bool inRange = true;
  for (std::int64_t axis = 0; axis < selector->shape.back().integer(); ++axis) {
    Index position(index.begin(), split);
    position.push_back(indexConstant(axis));
    const Formula component = integer(selector, position);
    full.push_back(component.value);
    defined = both(defined, component.defined);
    inRange = inRange && knowledge_->proves(lessEqual(indexConstant(0), component.value)) &&
              knowledge_->proves(less(component.value, array->shape[axis]));
  }
  if (!knowledge_->proves(defined)) {
    return std::nullopt;
  }
  full.insert(full.end(), split, index.end());
  // An index that may be out of range stays in the graph, where it can fault.
  return inRange ? element(array, full) : dataTerm(array, full);
}

std::optional<Formula> FormulaReader::ofFold(const Node &node, Op reducer, Expr count, const Terms &termAt) {
  if (!isConstant(count) || count.integer() > static_cast<std::int64_t>(limits::rank)) {
    return std::nullopt;
  }
  Formula result = total(wrapped(identityOf(reducer, node.type), node.type));
  for (std::int64_t row = 0; row < count.integer(); ++row) {
    const auto term = termAt(indexConstant(row));
    if (!term) {
      return std::nullopt;
    }
    result = {.value = row == 0 ? term->value : wrapped(binary(reducer, result.value, term->value), node.type),
              .defined = both(result.defined, term->defined)};
  }
  return result;
}

std::optional<Formula> FormulaReader::ofCatenate(const Node &node, Index index) {
  const Expr seam = node.operands[0]->shape[0];
  if (knowledge_->proves(less(index[0], seam))) {
    return element(node.operands[0], index);
  }
  if (!knowledge_->proves(lessEqual(seam, index[0]))) {
    return std::nullopt;
  }
  index[0] = index[0] - seam;
  return element(node.operands[1], index);
}

std::optional<Formula> FormulaReader::ofEach(const Node &node, const Index &bound, const Index &index) {
  const auto body = element(node.operands[0], {});
  // A data term hides the indices that it uses, so they cannot be replaced.
  if (!body || builder_->hasTerms(body->value) || !knowledge_->proves(body->defined)) {
    return std::nullopt;
  }
  Substitution replacements;
  for (std::size_t axis = 0; axis < bound.size(); ++axis) {
    replacements.emplace(bound[axis], index[axis]);
  }
  return total(substitute(body->value, replacements));
}

/// The operators that are worth reading through, because they rearrange shape vectors.
std::optional<Formula> FormulaReader::ofView(const Node &node, Index index) {
  const Node *source = node.operands[0];
  if (const auto *take = node.as<graph::Take>()) {
    for (std::size_t axis = 0; axis < take->cuts.size(); ++axis) {
      index[axis] = take->cuts[axis].fromEnd ? index[axis] + source->shape[axis] - node.shape[axis] : index[axis];
    }
  } else if (const auto *drop = node.as<graph::Drop>()) {
    for (std::size_t axis = 0; axis < drop->cuts.size(); ++axis) {
      index[axis] = drop->cuts[axis].fromEnd ? index[axis] : index[axis] + drop->cuts[axis].count;
    }
  } else if (const auto *rotate = node.as<graph::Rotate>()) {
    for (std::size_t axis = 0; axis < rotate->amounts.size(); ++axis) {
      index[axis] = modulo(index[axis] + rotate->amounts[axis], node.shape[axis]);
    }
  } else if (node.as<graph::Reverse>() != nullptr) {
    index[0] = node.shape[0] - index[0] - 1;
  } else if ((node.as<graph::Reshape>() != nullptr || node.as<graph::Ravel>() != nullptr) && source->rank() < 2) {
    index = source->rank() == 0 ? Index() : Index{gamma(index, node.shape)};
  } else if (const auto *each = node.as<graph::Each>(); each != nullptr && each->indices.size() == index.size()) {
    return ofEach(node, each->indices, index);
  } else {
    return std::nullopt;
  }
  return element(source, index);
}

} // namespace moa::check
