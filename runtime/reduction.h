#pragma once

#include "runtime/array.h"
#include "runtime/elementwise.h"

/// A reducer is Add, Multiply, Min, Max, And or Or. It starts from its identity and goes from first to last, with the
/// running result on its left.
namespace moa::runtime {

/// Along axis 0.
Array reduce(Binary reducer, const Array &array);
/// Along axis 0, inclusive.
Array scan(Binary reducer, const Array &array);

/// Contracts the last axis of `left` with the first of `right`. Each combined term is rounded before it is reduced.
Array inner(Binary reducer, Binary combiner, const Array &left, const Array &right);
Array outer(Binary combiner, const Array &left, const Array &right);

} // namespace moa::runtime
