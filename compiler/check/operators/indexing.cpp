#include "compiler/check/operators/operators.h"
#include "compiler/symbolic/polynomial.h"

namespace moa::check {
namespace {

/// It stays weak only if both arguments are.
const Node *asIntegers(const OperatorCall &call, const Node *weak, Type type) {
  return call.builder().convert(weak, type, call.where, call[0]->weak && call[1]->weak);
}

/// An index is no greater than the offset or its extent, so it fits their type. Only a wide constant in a shape that
/// is computed, and so does not wrap, escapes both.
Type typeOfIndex(const OperatorCall &call, Expr offset, const Shape &shape) {
  const bool escapes = isConstant(offset) && !std::in_range<std::int32_t>(offset.integer()) &&
                       std::ranges::any_of(shape, [](Expr extent) { return extent.operands().size() > 1; });
  return escapes ? Type::I64 : arithmeticType({call[0], call[1]}).type;
}

void guardIndex(OperatorCall &call, std::string_view role, Expr index, Expr extent) {
  for (const Expr holds : {lessEqual(indexConstant(0), index), less(index, extent)}) {
    // A condition on constants has folded to `false`, which explains nothing.
    call.guard(holds, Status::IndexOutOfRange,
               isConstant(holds)
                   ? fmt::format("an {} that is at least 0 and less than {}, but it is {}", role, extent, index)
                   : "");
  }
}

/// An index formula with each `each` index at its first or last value.
struct Corner {
  Expr value;
  /// Such as ` when i is n - 1`.
  std::string when;
};

std::vector<Corner> cornersOf(Expr value, const Knowledge &knowledge) {
  constexpr std::size_t mostCorners = 8;
  std::vector<Corner> corners{{.value = value}};
  for (const Expr variable : value.freeVariables()) {
    if (isStatic(variable)) {
      continue;
    }
    const Expr extent = knowledge.extentOf(variable);
    if (!extent || !isStatic(extent) || corners.size() == mostCorners) {
      return {};
    }
    for (const Corner &corner : std::exchange(corners, {})) {
      for (const Expr end : {indexConstant(0), extent - 1}) {
        corners.push_back({.value = substitute(corner.value, {{variable, end}}),
                           .when = fmt::format("{} {} {} is {}", corner.when, corner.when.empty() ? "when" : "and",
                                               variable.name(), end)});
      }
    }
  }
  return corners;
}

/// Notes the selection in `Context::doomed` if an index is out of range whatever the data is: always, or at one end of
/// an `each`.
void doomIfOutOfRange(const OperatorCall &call, const Node *selection) {
  const Node *index = selection->operands[0];
  if (index->rank() > 1 || !index->weak) {
    return;
  }
  for (std::int64_t axis = 0; axis < index->shape[0].integer(); ++axis) {
    const Formula component = call.context.reader.integer(index, {indexConstant(axis)});
    const Expr extent = call[1]->shape[axis];
    if (!isConstant(component.defined, 1) || (!isStatic(component.value) && !isStatic(extent))) {
      continue;
    }
    for (const Corner &corner : cornersOf(component.value, call.context.knowledge)) {
      if (!call.proves(less(corner.value, indexConstant(0))) && !call.proves(lessEqual(extent, corner.value))) {
        continue;
      }
      Notes notes = call.explain(1, {extent});
      notes.push_back(hint("indices start at 0, and the last is {}", extent - 1));
      const Diagnostic error =
          errorAt("index-out-of-range", call.arguments[0].where,
                  fmt::format("index {} is out of range for axis {}, whose extent is {}{}{}", component.value, axis,
                              extent, corner.when.empty() ? "" : ",", corner.when),
                  std::move(notes));
      const Doom doom{.error = call.context.inContext(error), .isAtOneEnd = !corner.when.empty()};
      if (const auto [known, isNew] = call.context.doomed.emplace(selection, doom);
          !isNew && known->second.isAtOneEnd && !doom.isAtOneEnd) {
        known->second = doom;
      }
    }
  }
}

/// The operands of which the node needs every element.
std::vector<const Node *> wholeOperands(const Node &node) {
  const auto *map = node.as<graph::Map>();
  if (node.as<graph::Psi>() != nullptr || (map != nullptr && map->op == Op::Select)) {
    return {node.operands[0]};
  }
  const bool partial = node.as<graph::Take>() != nullptr || node.as<graph::Drop>() != nullptr;
  return partial ? std::vector<const Node *>() : node.operands;
}

/// The nodes of which the outputs need every element, in order, each with whether an empty array may stand in between.
auto neededInFull(const Context &context, const std::vector<graph::Output> &outputs) {
  auto pending = mapped(outputs, [](const graph::Output &output) { return std::pair(output.value, false); });
  // An axis that data or an index gives may well be empty.
  const auto isLikelyEmpty = [](Expr extent) { return isConstant(extent, 0) || !isStatic(extent); };
  const auto isFilled = [&](Expr extent) { return context.knowledge.proves(less(indexConstant(0), extent)); };
  const auto isEarlier = [](const Node *left, const Node *right) { return left->id < right->id; };
  std::map<const Node *, bool, decltype(isEarlier)> needed;
  while (!pending.empty()) {
    const auto [node, isUnderEmpty] = pending.back();
    pending.pop_back();
    if (std::ranges::any_of(node->shape, isLikelyEmpty)) {
      continue;
    }
    const bool mayEscape = isUnderEmpty || !std::ranges::all_of(node->shape, isFilled);
    if (const auto known = needed.find(node); known != needed.end() && (mayEscape || !known->second)) {
      continue;
    }
    needed[node] = mayEscape;
    for (const Node *operand : wholeOperands(*node)) {
      pending.emplace_back(operand, mayEscape);
    }
  }
  return needed;
}

} // namespace

const Node *applyIota(OperatorCall &call) {
  const Shape shape = call.extents(0, "extent");
  if (call[0]->rank() == 0) {
    return call.make(graph::Iota{}, {}, shape, {});
  }
  return overIndices(call, shape, [&](const std::vector<Expr> &index) {
    return Value{.node = call.builder().indexVector(index, call.where)};
  });
}

const Node *applyPsi(OperatorCall &call) {
  call.requireIntegers(0, "index");
  const Node *index = promote(call, call[0], {.type = Type::I64, .weak = call[0]->weak});
  index = index->rank() == 0 ? call.builder().stack({index}, call.where) : index;
  const Node *array = call[1];
  const Expr length = index->shape.back();
  if (!isConstant(length) || length.integer() > std::ssize(array->shape)) {
    Notes notes = call.explain(1, {}, call.explain(0));
    if (array->rank() > 0 && index->as<graph::Stack>() == nullptr) {
      notes.push_back(hint("the last axis of an index holds one index vector; to select a row for "
                           "each element, write `{} ({} omega<0,{}>) {}`",
                           call.quote(0, "i"), call.spelling, array->rank(), call.quote(1, "A")));
    } else if (const std::string_view text = textOf(call.arguments[0].where);
               text.find(" -") != std::string_view::npos && text.find(',') == std::string_view::npos) {
      notes.push_back(hint("a minus with a space before it and none after starts another element; to subtract, "
                           "put a space on both sides"));
    }
    call.fail("index-length",
              fmt::format("an index of length {} cannot select from {}", length,
                          array->rank() == 0 ? "a scalar" : "shape " + shapeText(array->shape)),
              std::move(notes));
  }
  if (index->rank() == 1 && length.integer() == 0) {
    return array;
  }
  const Shape shape = joinShapes(axesOf(index->shape, 0, index->rank() - 1), axesFrom(array->shape, length.integer()));
  const Node *selection = call.make(graph::Psi{}, {index, array}, shape, elementTypeOf(array));
  doomIfOutOfRange(call, selection);
  return selection;
}

const Node *applyGamma(OperatorCall &call) {
  const std::vector<Expr> index = call.integers(0, "index");
  const Shape shape = call.integers(1, "shape");
  if (index.size() != shape.size()) {
    call.fail("index-length", fmt::format("an index of length {} has no offset in a shape of {}", index.size(),
                                          counted(shape.size(), "axis", "axes")));
  }
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    guardIndex(call, "index", index[axis], shape[axis]);
  }
  // An offset may need 64 bits even if it is made of narrower data.
  return asIntegers(call, call.builder().indexValue(gamma(index, shape), call.where), Type::I64);
}

const Node *applyUngamma(OperatorCall &call) {
  if (call[0]->rank() > 0) {
    call.failAt(
        0, "scalar-needed",
        fmt::format("the offset of '{}' must be a scalar, but this has shape {}", call.spelling, call[0]->shape),
        {hint("for several offsets, write `({} omega<0,1>)(k, s)`", call.spelling)});
  }
  const Expr offset = call.integers(0, "offset").front();
  const Shape shape = call.extents(1, "shape");
  guardIndex(call, "offset", offset, productOf(shape));

  std::vector<const Node *> index(shape.size());
  const Node *rest = call.builder().indexValue(offset, call.where);
  for (std::size_t axis = shape.size(); axis-- > 0;) {
    const Node *extent = call.builder().indexValue(shape[axis], call.where);
    index[axis] = axis == 0 ? rest : mapOver(call, Op::Modulo, {rest, extent});
    rest = mapOver(call, Op::FloorDivide, {rest, extent});
  }
  return asIntegers(call, call.builder().stack(index, call.where), typeOfIndex(call, offset, shape));
}

bool reportDoomed(const Context &context, const std::vector<graph::Output> &outputs) {
  if (context.doomed.empty()) {
    return false;
  }
  bool found = false;
  for (const auto &[node, mayEscape] : neededInFull(context, outputs)) {
    const auto doom = context.doomed.find(node);
    if (doom == context.doomed.end()) {
      continue;
    }
    Diagnostic diagnostic = doom->second.error;
    if (mayEscape && doom->second.isAtOneEnd) {
      diagnostic.severity = Severity::Warning;
      diagnostic.code = "index-overrun";
      diagnostic.notes.push_back(hint("every call fails, unless an empty axis leaves nothing to select"));
    }
    found = found || diagnostic.severity == Severity::Error;
    context.report.add(std::move(diagnostic));
  }
  return found;
}

} // namespace moa::check
