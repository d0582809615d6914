#pragma once

#include "compiler/symbolic/expr.h"
#include "compiler/symbolic/facts.h"

#include <ostream>

namespace moa {

inline std::ostream &operator<<(std::ostream &stream, Expr value) { return stream << toString(value); }

/// Three sizes and three indices to write formulas with.
struct Symbols {
  static Expr c(std::int64_t value) { return indexConstant(value); }
  static Expr at(Expr index) { return load("A", Type::F32, {index}); }

  Expr zero = c(0);
  Expr n = namedVariable("n");
  Expr m = namedVariable("m");
  Expr d = namedVariable("d");
  Expr i = freshVariable("i");
  Expr j = freshVariable("j");
  Expr k = freshVariable("k");
  Facts sizes = Facts().assuming(both(both(lessEqual(zero, n), lessEqual(zero, m)), lessEqual(zero, d)));
};

} // namespace moa
