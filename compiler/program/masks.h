#pragma once

#include "compiler/program/program.h"

#include <vector>

namespace moa {

/// The conditions on indices, as the terms have them, outside which every term leaves its reduction unchanged.
std::vector<Expr> masksOf(const Step &stream);
/// Their conjunction.
Expr visibleWhere(const Step &stream);

struct Premise {
  Expr holds;
  /// Those that it must hold over.
  std::vector<Range> ranges;
};

/// What else it takes for the hidden terms to be neutral. The earlier results that they are shifted, scaled or divided
/// by must be finite, and no divisor 0: a row that is hidden entirely has -inf for its maximum and 0 for its total. And
/// what scales an infinity must have the expected sign.
std::vector<Premise> premisesOfMasks(const Step &stream, const Program &program);

} // namespace moa
