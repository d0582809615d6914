#pragma once

#include "compiler/check/graph.h"
#include "runtime/array.h"

#include <cstdint>
#include <functional>
#include <vector>

namespace moa::driver {

/// Monte Carlo arithmetic. Each operation that rounds is given a random error a few times as large as its own, so the
/// change in a result shows how far another order of operations may move it, cancellation included.
class RoundingNoise {
public:
  explicit RoundingNoise(std::uint64_t seed) : state_(seed) {}

  using Operator = std::function<runtime::Array(const std::vector<runtime::Array> &)>;

  /// `exact(operands)` with the noise that suits `node`.
  runtime::Array apply(const graph::Node &node, std::vector<runtime::Array> operands, const Operator &exact);

private:
  runtime::Array disturbed(const runtime::Array &array, double relativeError);
  /// Between -1 and 1.
  double nextUniform();

  std::uint64_t state_;
};

} // namespace moa::driver
