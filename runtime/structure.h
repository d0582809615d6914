#pragma once

#include "runtime/array.h"

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

/// The operators that move elements without looking at them. `rho`, `dim`, `tau`, `pi` and `ungamma` are `shape`,
/// `rank`, `count`, `countOf` and `indexAt` of array.h.
namespace moa::runtime {

/// The row-major offset of `index` in the leading axes of `shape`, if it lies within them.
std::optional<std::int64_t> gamma(std::span<const std::int64_t> index, std::span<const std::int64_t> shape);

Array iota(std::int64_t extent);

/// The last axis of `index`, an I64 array, holds index vectors. One that is out of range gives faulty elements.
Array psi(const Array &index, const Array &array);

Array fill(Shape shape, const Array &scalar);
/// The counts are equal, or `array` is a scalar, which fills the shape.
Array reshape(Shape shape, const Array &array);

/// The box of `extents` at the corner `begin`, on as many leading axes: what `take` and `drop` leave.
Array slice(std::span<const std::int64_t> begin, std::span<const std::int64_t> extents, const Array &array);

/// `background` with its leading corner replaced by `corner`, of the same rank.
Array overlay(const Array &corner, const Array &background);

Array reverse(const Array &array);
/// Rotates each leading axis to the left by its amount.
Array rotate(std::span<const std::int64_t> amounts, const Array &array);
/// Axis `a` of the result is axis `permutation[a]` of `array`.
Array transpose(std::span<const std::size_t> permutation, const Array &array);
/// Joins axis 0.
Array catenate(const Array &first, const Array &second);

/// An array of `shape` whose cell at each index of its first `frameRank` axes is `cellAt(index)`.
Array each(ElementType type, const Shape &shape, std::size_t frameRank,
           const std::function<Array(const std::vector<std::int64_t> &)> &cellAt);

} // namespace moa::runtime
