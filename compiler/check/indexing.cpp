#include "compiler/check/bounds.h"
#include "compiler/check/explain.h"
#include "compiler/check/notation.h"
#include "compiler/check/operators.h"
#include "compiler/check/promotion.h"
#include "compiler/support/text.h"
#include "compiler/symbolic/polynomial.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace moa::check {
namespace {

/// It stays weak only if both arguments are.
const Node *asIntegers(const Site &site, const Node *weak, Type type) {
  return site.builder().convert(weak, type, site.where(), site[0]->weak && site[1]->weak);
}

/// An index is no greater than the offset or its extent, so it fits their type. Only a wide constant in a shape that
/// is computed, and so does not wrap, escapes both.
Type typeOfIndex(const Site &site, Expr offset, const Shape &shape) {
  const bool escapes = isConstant(offset) && !std::in_range<std::int32_t>(offset.integer()) &&
                       std::ranges::any_of(shape, [](Expr extent) { return extent.operands().size() > 1; });
  return escapes ? Type::I64 : arithmeticType({site[0], site[1]}).type;
}

void guardIndex(Site &site, std::string_view role, Expr index, Expr extent) {
  for (const Expr holds : {lessEqual(indexConstant(0), index), less(index, extent)}) {
    // A condition on constants has folded to `false`, which explains nothing.
    site.guard(holds, Status::IndexOutOfRange,
               isConstant(holds) ? fmt::format("an {} that is at least 0 and less than {}, but it is {}", role,
                                               specText(extent), specText(index))
                                 : "");
  }
}

} // namespace

const Node *applyIota(Site &site) {
  const Shape shape = site.extents(0, "extent");
  if (site[0]->rank() == 0) {
    return site.make({.operation = graph::Iota{}, .shape = shape, .type = Type::I64, .weak = true});
  }
  return overIndices(site, indexNames(shape.size()), shape, [&](const std::vector<Expr> &index) {
    return Value{.node = site.builder().indexVector(index, site.where())};
  });
}

const Node *applyPsi(Site &site) {
  if (isFloat(site[0]->type)) {
    site.failAt(0, "integer-needed",
                fmt::format("the index of '{}' must be an integer, but this is a float", site.spelling()),
                adviseOnIntegers(site, 0, "index"));
  }
  const Node *index = promote(site, site[0], {.type = Type::I64, .weak = site[0]->weak});
  index = index->rank() == 0 ? site.builder().stack({index}, site.where()) : index;
  const Node *array = site[1];
  const Expr length = index->shape.back();
  if (!isConstant(length) || length.integer() > std::ssize(array->shape)) {
    std::vector<Note> notes = explainShapes(site.context(), site.arguments());
    if (array->rank() > 0 && index->as<graph::Stack>() == nullptr) {
      notes.push_back({.message = fmt::format("the last axis of an index holds one index vector; to select a row for "
                                              "each element, write `{} ({} omega<0,{}>) {}`",
                                              operandText(site.arguments()[0], "i"), site.spelling(), array->rank(),
                                              operandText(site.arguments()[1], "A"))});
    } else if (const std::string_view text = textOf(site.arguments()[0].where);
               text.find(" -") != std::string_view::npos && text.find(',') == std::string_view::npos) {
      notes.push_back({.message = "a minus with a space before it and none after starts another element; to subtract, "
                                  "put a space on both sides"});
    }
    site.fail("index-length",
              fmt::format("an index of length {} cannot select from {}", specText(length),
                          array->rank() == 0 ? "a scalar" : "shape " + shapeText(array->shape)),
              std::move(notes));
  }
  if (index->rank() == 1 && length.integer() == 0) {
    return array;
  }
  const Node *selection = site.make(
      {.operation = graph::Psi{},
       .operands = {index, array},
       .shape = joinShapes(axesOf(index->shape, 0, index->rank() - 1), axesFrom(array->shape, length.integer())),
       .type = array->type,
       .weak = array->weak});
  doomIfOutOfRange(site, selection);
  return selection;
}

const Node *applyGamma(Site &site) {
  const std::vector<Expr> index = site.integers(0, "index");
  const Shape shape = site.integers(1, "shape");
  if (index.size() != shape.size()) {
    site.fail("index-length", fmt::format("an index of length {} has no offset in a shape of {}", index.size(),
                                          counted(shape.size(), "axis", "axes")));
  }
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    guardIndex(site, "index", index[axis], shape[axis]);
  }
  // An offset may need 64 bits even if it is made of narrower data.
  return asIntegers(site, site.builder().indexValue(gamma(index, shape), site.where()), Type::I64);
}

const Node *applyUngamma(Site &site) {
  if (site[0]->rank() > 0) {
    site.failAt(0, "scalar-needed",
                fmt::format("the offset of '{}' must be a scalar, but this has shape {}", site.spelling(),
                            shapeText(site[0]->shape)),
                {{.message = fmt::format("for several offsets, write `({} omega<0,1>)(k, s)`", site.spelling())}});
  }
  const Expr offset = site.integers(0, "offset").front();
  const Shape shape = site.extents(1, "shape");
  guardIndex(site, "offset", offset, productOf(shape));

  std::vector<const Node *> index(shape.size());
  const Node *rest = site.builder().indexValue(offset, site.where());
  for (std::size_t axis = shape.size(); axis-- > 0;) {
    const Node *extent = site.builder().indexValue(shape[axis], site.where());
    index[axis] = axis == 0 ? rest : mapOver(site, Op::Modulo, {rest, extent});
    rest = mapOver(site, Op::FloorDivide, {rest, extent});
  }
  return asIntegers(site, site.builder().stack(index, site.where()), typeOfIndex(site, offset, shape));
}

} // namespace moa::check
