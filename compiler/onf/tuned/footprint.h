#pragma once

#include "compiler/onf/tuned/program.h"

#include <set>
#include <string>

namespace moa::onf {

/// The temporaries that can be far larger than the inputs, because no one input has all of their axes.
std::set<std::string> outerProducts(const Program &program);

/// Whether `elements`, a formula in sizes, multiplies two of them.
bool outgrowsARow(Expr elements);

/// Whether two axes grow with the same size.
bool isSquare(const Array &array);

} // namespace moa::onf
