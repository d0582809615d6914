#include "runtime/structure.h"

#include "runtime/error.h"
#include "runtime/scalar.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace moa::runtime {
namespace {

using Index = std::vector<std::int64_t>;

void advance(Index &index, const Shape &shape) {
  for (std::size_t axis = index.size(); axis-- > 0;) {
    if (++index[axis] != shape[axis]) {
      return;
    }
    index[axis] = 0;
  }
}

std::int64_t cellCount(const Shape &shape, std::size_t frameRank) {
  expect(frameRank <= shape.size(), "more axes are named than the array has");
  return countOf(std::span(shape).subspan(frameRank));
}

/// The array of `shape` whose cell at each index of the first `frameRank` axes is the cell of `source` at the index
/// that `locate` makes of it.
template <class Locate> Array rearrange(const Array &source, Shape shape, std::size_t frameRank, Locate locate) {
  Array result(source.type(), std::move(shape));
  const std::int64_t width = cellCount(result.shape(), frameRank);
  Index index(frameRank);
  Index from(frameRank);
  for (std::int64_t offset = 0; offset < result.count(); offset += width, advance(index, result.shape())) {
    for (std::size_t axis = 0; axis < frameRank; ++axis) {
      locate(axis, index[axis], from);
    }
    result.copyFrom(offset, source, gamma(from, source.shape()).value() * width, width);
  }
  return result;
}

} // namespace

std::optional<std::int64_t> gamma(std::span<const std::int64_t> index, std::span<const std::int64_t> shape) {
  std::int64_t offset = 0;
  for (std::size_t axis = 0; axis < index.size(); ++axis) {
    if (index[axis] < 0 || index[axis] >= shape[axis]) {
      return std::nullopt;
    }
    offset = offset * shape[axis] + index[axis];
  }
  return offset;
}

Array iota(std::int64_t extent) {
  Array result(ElementType::I64, {extent});
  std::iota(result.mutableData<std::int64_t>(), result.mutableData<std::int64_t>() + extent, std::int64_t{0});
  return result;
}

Array psi(const Array &index, const Array &array) {
  expect(index.type() == ElementType::I64 && index.rank() > 0, "an index is an array of I64 vectors");
  const auto length = static_cast<std::size_t>(index.shape().back());
  const std::int64_t width = cellCount(array.shape(), length);
  Shape shape = joined(std::span(index.shape()).first(index.rank() - 1), std::span(array.shape()).subspan(length));
  const auto cellNumber = [&](std::int64_t vector) {
    return gamma({index.data<std::int64_t>() + vector * length, length}, array.shape());
  };
  if (index.rank() == 1 && index.allFaults() == noFault) {
    if (const auto cell = cellNumber(0)) {
      return array.section(*cell * width, std::move(shape));
    }
  }
  Array result(array.type(), std::move(shape));
  for (std::int64_t vector = 0; vector * width < result.count(); ++vector) {
    const Faults faults = index.section(vector * index.shape().back(), {index.shape().back()}).allFaults();
    if (const auto cell = cellNumber(vector)) {
      result.copyFrom(vector * width, array, *cell * width, width);
    } else {
      result.addFaults(vector * width, indexFault, width);
    }
    result.addFaults(vector * width, faults, width);
  }
  return result;
}

Array fill(Shape shape, const Array &scalar) {
  Array result(scalar.type(), std::move(shape));
  result.copyFrom(0, scalar, 0, std::min<std::int64_t>(1, result.count()));
  for (std::int64_t done = 1; done < result.count(); done *= 2) {
    result.copyFrom(done, result, 0, std::min(done, result.count() - done));
  }
  return result;
}

Array reshape(Shape shape, const Array &array) {
  if (array.rank() == 0) {
    return fill(std::move(shape), array);
  }
  expect(countOf(shape) == array.count(), "a reshape changes the count");
  return array.section(0, std::move(shape));
}

Array slice(std::span<const std::int64_t> begin, std::span<const std::int64_t> extents, const Array &array) {
  std::size_t axesCut = 0;
  for (std::size_t axis = 0; axis < extents.size(); ++axis) {
    expect(axis < array.rank() && begin[axis] >= 0 && extents[axis] >= 0 &&
               begin[axis] <= array.shape()[axis] - extents[axis],
           "a slice lies outside its array");
    axesCut = extents[axis] == array.shape()[axis] ? axesCut : axis + 1;
  }
  Shape shape = joined(extents, std::span(array.shape()).subspan(extents.size()));
  if (axesCut <= 1) {
    return array.section(axesCut == 0 ? 0 : begin[0] * cellCount(array.shape(), 1), std::move(shape));
  }
  return rearrange(array, std::move(shape), axesCut,
                   [&](std::size_t axis, std::int64_t i, Index &from) { from[axis] = begin[axis] + i; });
}

Array overlay(const Array &corner, const Array &background) {
  if (corner.shape() == background.shape()) {
    return corner;
  }
  expect(corner.rank() == background.rank(), "an overlay differs in rank");
  Array result(background.type(), background.shape());
  result.copyFrom(0, background, 0, background.count());
  Index row(corner.rank() - 1);
  const std::int64_t width = corner.shape().back();
  for (std::int64_t offset = 0; offset < corner.count(); offset += width, advance(row, corner.shape())) {
    result.copyFrom(gamma(row, result.shape()).value() * result.shape().back(), corner, offset, width);
  }
  return result;
}

Array reverse(const Array &array) {
  return rearrange(array, array.shape(), std::min<std::size_t>(1, array.rank()),
                   [&](std::size_t axis, std::int64_t i, Index &from) { from[axis] = array.shape()[axis] - 1 - i; });
}

Array rotate(std::span<const std::int64_t> amounts, const Array &array) {
  return rearrange(array, array.shape(), amounts.size(), [&](std::size_t axis, std::int64_t i, Index &from) {
    const std::int64_t extent = array.shape()[axis];
    from[axis] = (i + scalar::modulo(amounts[axis], extent)) % extent;
  });
}

Array transpose(std::span<const std::size_t> permutation, const Array &array) {
  expect(permutation.size() == array.rank(), "a permutation names every axis");
  Shape shape(array.rank());
  std::size_t axesMoved = 0;
  for (std::size_t axis = 0; axis < array.rank(); ++axis) {
    shape[axis] = array.shape().at(permutation[axis]);
    axesMoved = permutation[axis] == axis ? axesMoved : axis + 1;
  }
  return rearrange(array, std::move(shape), axesMoved,
                   [&](std::size_t axis, std::int64_t i, Index &from) { from[permutation[axis]] = i; });
}

Array catenate(const Array &first, const Array &second) {
  expect(first.rank() > 0 && second.rank() > 0 &&
             std::ranges::equal(std::span(first.shape()).subspan(1), std::span(second.shape()).subspan(1)),
         "the rows of a catenation differ in shape");
  Shape shape = first.shape();
  shape[0] += second.shape()[0];
  Array result(first.type(), std::move(shape));
  result.copyFrom(0, first, 0, first.count());
  result.copyFrom(first.count(), second, 0, second.count());
  return result;
}

Array each(ElementType type, const Shape &shape, std::size_t frameRank,
           const std::function<Array(const std::vector<std::int64_t> &)> &cellAt) {
  Array result(type, shape);
  const std::int64_t width = cellCount(shape, frameRank);
  Index index(frameRank);
  for (std::int64_t offset = 0; offset < result.count(); offset += width, advance(index, shape)) {
    const Array cell = cellAt(index);
    expect(cell.count() == width, "a cell does not fit its place");
    result.copyFrom(offset, cell, 0, width);
  }
  return result;
}

} // namespace moa::runtime
