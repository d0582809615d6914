#pragma once

#include "compiler/program/program.h"

#include <set>
#include <string>
#include <vector>

namespace moa {

/// The temporaries that can be far larger than the inputs, because no one input has all of their axes.
std::set<std::string> outerProducts(const Program &program);

/// Whether these extents in sizes hold far more than one long axis does, were each size that long.
bool outgrowsARow(const std::vector<Expr> &extents);

/// Whether two axes grow with the same size.
bool isSquare(const Array &array);

} // namespace moa
