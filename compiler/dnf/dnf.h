#pragma once

#include "compiler/symbolic/expr.h"
#include "compiler/symbolic/signature.h"

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

/// The Denotational Normal Form: each element as a scalar formula of its index. No layout, no loops.
namespace moa::dnf {

/// `0 <= index < extent`. The extent may use data and the indices of earlier axes.
struct Axis {
  Expr index;
  Expr extent;
};

/// The stage's element is its body accumulated along one axis, inclusively.
struct Scan {
  Op reducer = Op::Add;
  std::size_t axis = 0;
};

/// A named array. Later stages read it by Load; a Load of a parameter reads its value on entry.
struct Stage {
  /// Differs from the name of every other stage, parameter and size.
  std::string name;
  std::vector<Axis> axes;
  Expr body;
  std::optional<Scan> scan;
};

/// The stage that holds the final value of a result or an `inout` parameter.
struct Output {
  std::string parameter;
  std::string stage;
};

/// Select is lazy here: an index need be in range only where an output depends on it.
struct Kernel {
  Signature signature;
  /// Each reads only those before it.
  std::vector<Stage> stages;
  std::vector<Output> outputs;
};

} // namespace moa::dnf
