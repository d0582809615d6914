#pragma once

#include "compiler/symbolic/expr.h"
#include "compiler/symbolic/facts.h"

#include <vector>

namespace moa::dnf {

/// The index in `source` with the row-major offset that `index` has in `shape`. The two shapes have equal counts.
/// Runs of axes with equal counts are converted apart, so an axis that a reshape leaves alone keeps its index.
std::vector<Expr> reshapedIndex(const std::vector<Expr> &index, const std::vector<Expr> &shape,
                                const std::vector<Expr> &source, const Facts &facts);

} // namespace moa::dnf
