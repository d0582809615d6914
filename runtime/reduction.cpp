#include "runtime/reduction.h"

#include "runtime/conversion.h"
#include "runtime/error.h"
#include "runtime/structure.h"

#include <limits>

namespace moa::runtime {
namespace {

Array identityArray(Binary reducer, ElementType type, const Shape &shape) {
  double identity = reducer == Binary::Multiply || reducer == Binary::And ? 1 : 0;
  if (reducer == Binary::Min || reducer == Binary::Max) {
    // The cast saturates, which gives the extreme integers.
    identity = (reducer == Binary::Min ? 1 : -1) * std::numeric_limits<double>::infinity();
  }
  const bool isBoolMax = type == ElementType::Bool && reducer == Binary::Max;
  return fill(shape, cast(type, realScalar(isBoolMax ? 0 : identity)));
}

std::span<const std::int64_t> rowShape(const Array &array) {
  expect(array.rank() > 0, "a scalar has no axis to reduce");
  return std::span(array.shape()).subspan(1);
}

/// Reduces the elements of `terms` into the single element of `total` at `offset`.
void accumulate(Binary reducer, Array &total, std::int64_t offset, const Array &terms) {
  combine(reducer, total, offset, {total, offset, 0}, {terms}, terms.count(), /*resultStep=*/0);
}

} // namespace

Array reduce(Binary reducer, const Array &array) {
  Array total = identityArray(reducer, array.type(), joined(rowShape(array), {}));
  if (total.count() == 1) {
    accumulate(reducer, total, 0, array);
    return total;
  }
  for (std::int64_t offset = 0; offset < array.count(); offset += total.count()) {
    combine(reducer, total, 0, {total}, {array, offset}, total.count());
  }
  return total;
}

Array scan(Binary reducer, const Array &array) {
  Array result(array.type(), array.shape());
  if (array.count() > 0) {
    const Array identity = identityArray(reducer, array.type(), joined(rowShape(array), {}));
    const std::int64_t width = identity.count();
    combine(reducer, result, 0, {identity}, {array}, width);
    for (std::int64_t offset = width; offset < array.count(); offset += width) {
      combine(reducer, result, offset, {result, offset - width}, {array, offset}, width);
    }
  }
  return result;
}

Array inner(Binary reducer, Binary combiner, const Array &left, const Array &right) {
  expect(left.rank() > 0 && right.rank() > 0 && left.shape().back() == right.shape().front(),
         "the axes of an inner product differ");
  const std::int64_t depth = left.shape().back();
  const std::int64_t width = countOf(rowShape(right));
  const ElementType type = resultType(combiner, left.type());
  Array result = identityArray(reducer, type, joined(std::span(left.shape()).first(left.rank() - 1), rowShape(right)));
  for (std::int64_t row = 0; row * width < result.count(); ++row) {
    if (width == 1) {
      Array terms(type, {depth});
      combine(combiner, terms, 0, {left, row * depth}, {right}, depth);
      accumulate(reducer, result, row, terms);
      continue;
    }
    // The faults of one step stay in `terms`, which is harmless: this row of the result has them already.
    Array terms(type, {width});
    for (std::int64_t step = 0; step < depth; ++step) {
      combine(combiner, terms, 0, {left, row * depth + step, 0}, {right, step * width}, width);
      combine(reducer, result, row * width, {result, row * width}, {terms}, width);
    }
  }
  return result;
}

Array outer(Binary combiner, const Array &left, const Array &right) {
  Array result(resultType(combiner, left.type()), joined(left.shape(), right.shape()));
  for (std::int64_t offset = 0; offset < left.count(); ++offset) {
    combine(combiner, result, offset * right.count(), {left, offset, 0}, {right}, right.count());
  }
  return result;
}

} // namespace moa::runtime
