#include "compiler/driver/rounding_noise.h"

#include "compiler/driver/arguments.h"
#include "runtime/conversion.h"

#include <cmath>
#include <limits>

namespace moa::driver {
namespace {

constexpr double noiseInUlps = 2;

bool isRounded(Op op) {
  return op != Op::Min && op != Op::Max && op != Op::Negate && op != Op::Abs && op != Op::Floor && op != Op::Select;
}

bool isRounded(const graph::Node &node) {
  const auto *map = node.as<graph::Map>();
  const auto *outer = node.as<graph::Outer>();
  const auto *inner = node.as<graph::Inner>();
  return (map != nullptr && isRounded(map->op)) || (outer != nullptr && isRounded(outer->combiner)) ||
         (inner != nullptr && isRounded(inner->combiner));
}

/// Whether the node accumulates, with a rounding at each step, along the first axis of its last operand.
bool accumulatesRoundings(const graph::Node &node) {
  const auto *reduce = node.as<graph::Reduce>();
  const auto *scan = node.as<graph::Scan>();
  const auto *inner = node.as<graph::Inner>();
  return (reduce != nullptr && isRounded(reduce->reducer)) || (scan != nullptr && isRounded(scan->reducer)) ||
         (inner != nullptr && isRounded(inner->reducer));
}

} // namespace

runtime::Array RoundingNoise::apply(const graph::Node &node, std::vector<runtime::Array> operands,
                                    const Operator &exact) {
  if (!isFloat(node.type)) {
    return exact(operands);
  }
  const double error = noiseInUlps * (node.type == Type::F32 ? std::numeric_limits<float>::epsilon()
                                                             : std::numeric_limits<double>::epsilon());
  if (!accumulatesRoundings(node)) {
    return isRounded(node) ? disturbed(exact(operands), error) : exact(operands);
  }
  // The errors of n steps grow as sqrt(n), relative to the terms where they cancel and to the total where they do
  // not. Accumulating in f64 also shows any bias in the reference's own sum.
  const double accumulated = error * (1 + std::sqrt(static_cast<double>(operands.back().shape().front())) / 2);
  for (runtime::Array &operand : operands) {
    operand = runtime::cast(runtime::ElementType::F64, operand);
  }
  operands.front() = disturbed(operands.front(), accumulated);
  return runtime::cast(elementTypeOf(node.type), disturbed(exact(operands), accumulated));
}

runtime::Array RoundingNoise::disturbed(const runtime::Array &array, double relativeError) {
  runtime::Array result(array.type(), array.shape());
  for (std::int64_t offset = 0; offset < array.count(); ++offset) {
    result.setReal(offset, array.real(offset) * (1 + relativeError * nextUniform()));
    result.addFaults(offset, array.faults(offset));
  }
  return result;
}

double RoundingNoise::nextUniform() {
  // Knuth's 64-bit linear congruential generator: the standard distributions cost more than the operators do.
  state_ = state_ * 6364136223846793005U + 1442695040888963407U;
  return static_cast<double>(static_cast<std::int64_t>(state_)) * 0x1p-63;
}

} // namespace moa::driver
