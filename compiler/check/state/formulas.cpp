#include "compiler/check/state/formulas.h"

#include "compiler/check/notation.h"
#include "compiler/check/report.h"
#include "compiler/symbolic/polynomial.h"

namespace moa::check {
namespace {

Formula total(Expr value) { return {.value = value, .defined = boolConstant(true)}; }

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
  if (!isQuotable(node.where, longest)) {
    return "(data)";
  }
  return text.starts_with('(') && text.ends_with(')') ? std::string(text) : fmt::format("({})", text);
}

} // namespace

/// The element at `index` of each kind of node that is worth reading through, as those that rearrange shapes are.
struct FormulaReader::Rules {
  using Index = std::vector<Expr>;
  using Result = std::optional<Formula>;

  FormulaReader &reader;
  const Node &node;
  /// A view turns it into the index of its operand.
  mutable Index index;

  [[nodiscard]] Result operand(std::size_t position, const Index &at) const {
    return reader.element(node.operands[position], at);
  }
  [[nodiscard]] bool proves(Expr condition) const { return reader.knowledge_.proves(condition); }

  template <typename TermAt> Result fold(Op reducer, Expr count, const TermAt &termAt) const {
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

  template <typename Other> Result operator()(const Other &) const { return std::nullopt; }
  Result operator()(const graph::IndexValue &value) const { return total(value.value); }
  Result operator()(const graph::Iota &) const { return total(index[0]); }

  Result operator()(const graph::Literal &literal) const {
    if (node.type == Type::Bool) {
      return total(boolConstant(literal.integer != 0));
    }
    return total(isFloat(node.type) ? realConstant(node.type, literal.real) : indexConstant(literal.integer));
  }

  Result operator()(const graph::Input &) const {
    const auto known = reader.known_.find(&node);
    const Expr offset = gamma(index, node.shape);
    if (known == reader.known_.end() || !isConstant(offset) || offset.integer() < 0 ||
        offset.integer() >= std::ssize(known->second)) {
      return std::nullopt;
    }
    const Expr value = known->second[offset.integer()];
    return total(isInteger(value.type()) ? cast(Type::Index, value) : value);
  }

  Result operator()(const graph::Map &map) const {
    std::vector<Formula> parts;
    for (const Node *input : node.operands) {
      const auto part = reader.element(input, input->rank() == 0 ? Index() : index);
      if (!part) {
        return std::nullopt;
      }
      parts.push_back(*part);
    }
    if (isInteger(node.type) && isTooLarge(map.op, parts)) {
      const Result term = reader.dataTerm(&node, index);
      reader.outgrown_.insert(term.value_or(Formula{}).value);
      return term;
    }
    if (map.op == Op::Select) {
      // The graph's Select does not read the data of the other branch, and a formula would.
      if (reader.builder_.hasTerms(parts[1].value) || reader.builder_.hasTerms(parts[2].value)) {
        return std::nullopt;
      }
      return Formula{.value = select(parts[0].value, parts[1].value, parts[2].value),
                     .defined = both(parts[0].defined, select(parts[0].value, parts[1].defined, parts[2].defined))};
    }
    if (parts.size() == 1) {
      return Formula{.value = wrapped(unary(map.op, parts[0].value), node.type), .defined = parts[0].defined};
    }
    return combined(map.op, node.type, parts[0], parts[1]);
  }

  Result operator()(const graph::Stack &) const {
    const Expr row = index[0];
    const Index rest = axesFrom(index, 1);
    const std::int64_t count = std::ssize(node.operands);
    if (isConstant(row)) {
      return row.integer() >= 0 && row.integer() < count ? operand(row.integer(), rest) : std::nullopt;
    }
    // Only a vector of sizes is worth a formula for all its rows: a shape that an `each` rearranges.
    if (!node.weak || count > static_cast<std::int64_t>(limits::rank)) {
      return std::nullopt;
    }
    Result chosen;
    for (std::int64_t position = count; position-- > 0;) {
      const auto part = operand(position, rest);
      if (!part || !isStatic(part->value) || !isConstant(part->defined, 1)) {
        return std::nullopt;
      }
      chosen = chosen ? total(select(equal(row, indexConstant(position)), part->value, chosen->value)) : part;
    }
    return chosen;
  }

  Result operator()(const graph::Cast &conversion) const {
    const Type target = conversion.target;
    const Node &source = *node.operands[0];
    Result formula = reader.element(&source, index);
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

  Result operator()(const graph::Psi &) const {
    const Node *selector = node.operands[0];
    const Node *array = node.operands[1];
    const std::size_t split = selector->rank() - 1;
    Index full;
    Expr defined = boolConstant(true);
    bool inRange = true;
    for (std::int64_t axis = 0; axis < selector->shape.back().integer(); ++axis) {
      const Formula component = reader.integer(selector, joinShapes(axesOf(index, 0, split), {indexConstant(axis)}));
      full.push_back(component.value);
      defined = both(defined, component.defined);
      inRange = inRange && proves(lessEqual(indexConstant(0), component.value)) &&
                proves(less(component.value, array->shape[axis]));
    }
    if (!proves(defined)) {
      return std::nullopt;
    }
    append(full, axesFrom(index, split));
    // An index that may be out of range stays in the graph, where it can fault.
    return inRange ? reader.element(array, full) : reader.dataTerm(array, full);
  }

  Result operator()(const graph::Reduce &reduction) const {
    return fold(reduction.reducer, node.operands[0]->shape[0],
                [&](Expr row) { return operand(0, joinShapes({row}, index)); });
  }

  Result operator()(const graph::Scan &scan) const {
    return fold(scan.reducer, index[0] + 1,
                [&](Expr row) { return operand(0, joinShapes({row}, axesFrom(index, 1))); });
  }

  Result operator()(const graph::Inner &inner) const {
    const std::size_t split = node.operands[0]->rank() - 1;
    return fold(inner.reducer, node.operands[0]->shape.back(), [&](Expr position) -> Result {
      const Result first = operand(0, joinShapes(axesOf(index, 0, split), {position}));
      const Result second = operand(1, joinShapes({position}, axesFrom(index, split)));
      if (!node.weak || !isInteger(node.type) || isComparison(inner.combiner) || !first || !second ||
          isTooLarge(inner.combiner, {*first, *second})) {
        return std::nullopt;
      }
      return combined(inner.combiner, node.type, *first, *second);
    });
  }

  Result operator()(const graph::Catenate &) const {
    const Expr seam = node.operands[0]->shape[0];
    if (proves(less(index[0], seam))) {
      return operand(0, index);
    }
    if (!proves(lessEqual(seam, index[0]))) {
      return std::nullopt;
    }
    index[0] = index[0] - seam;
    return operand(1, index);
  }

  Result operator()(const graph::Each &each) const {
    const Result body = each.indices.size() == index.size() ? operand(0, {}) : std::nullopt;
    // A data term hides the indices that it uses, so they cannot be replaced.
    if (!body || reader.builder_.hasTerms(body->value) || !proves(body->defined)) {
      return std::nullopt;
    }
    Substitution replacements;
    for (std::size_t axis = 0; axis < index.size(); ++axis) {
      replacements.emplace(each.indices[axis], index[axis]);
    }
    return total(substitute(body->value, replacements));
  }

  Result operator()(const graph::Take &take) const {
    const Shape &whole = node.operands[0]->shape;
    for (std::size_t axis = 0; axis < take.cuts.size(); ++axis) {
      index[axis] = take.cuts[axis].fromEnd ? index[axis] + whole[axis] - node.shape[axis] : index[axis];
    }
    return operand(0, index);
  }

  Result operator()(const graph::Drop &drop) const {
    for (std::size_t axis = 0; axis < drop.cuts.size(); ++axis) {
      index[axis] = drop.cuts[axis].fromEnd ? index[axis] : index[axis] + drop.cuts[axis].count;
    }
    return operand(0, index);
  }

  Result operator()(const graph::Rotate &rotate) const {
    for (std::size_t axis = 0; axis < rotate.amounts.size(); ++axis) {
      index[axis] = modulo(index[axis] + rotate.amounts[axis], node.shape[axis]);
    }
    return operand(0, index);
  }

  Result operator()(const graph::Reverse &) const {
    index[0] = node.shape[0] - index[0] - 1;
    return operand(0, index);
  }

  Result operator()(const graph::Ravel &) const { return (*this)(graph::Reshape{}); }
  Result operator()(const graph::Reshape &) const {
    const std::size_t rank = node.operands[0]->rank();
    return rank < 2 ? operand(0, rank == 0 ? Index() : Index{gamma(index, node.shape)}) : std::nullopt;
  }
};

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

std::optional<Formula> FormulaReader::element(const Node *node, const std::vector<Expr> &index) {
  const auto [entry, isNew] = done_.emplace(std::pair(node, mapped(index, &Expr::id)), std::nullopt);
  if (isNew) {
    // Views of views can ask for exponentially many elements. Past a limit, a data term has the same value.
    const bool affordable = depth_ < limits::depth && (depth_ == 0 || done_.size() < limits::expansion);
    ++depth_;
    const auto derived = affordable ? std::visit(Rules{*this, *node, index}, node->operation) : std::nullopt;
    --depth_;
    entry->second = derived ? derived : dataTerm(node, index);
  }
  return entry->second;
}

std::optional<Formula> FormulaReader::dataTerm(const Node *node, const std::vector<Expr> &index) {
  if (!isInteger(node->type)) {
    return std::nullopt;
  }
  const std::string text =
      index.empty() ? termText(*node) : fmt::format("({} psi {})", shapeText(index), termText(*node));
  return total(builder_.term(builder_.select(index, node, node->where), text));
}

} // namespace moa::check
