#include "tests/random/schedule_checks.h"

#include "compiler/onf/workspace.h"
#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/walk.h"

#include <fmt/core.h>

#include <algorithm>

namespace moa::fuzz {
namespace {

/// The bytes of every value that the spec computes, for every index of the `each` around it.
class StoredValues {
public:
  StoredValues(const graph::Kernel &kernel, const Environment &sizes) : sizes_(sizes), high_(sizes) {
    for (const Size &size : kernel.signature.sizes) {
      largest_ = std::max(largest_, sizes.variables.at(size.variable).integer);
    }
    longestData_ = largest_;
    for (const auto &node : kernel.nodes) {
      for (const Expr extent : node->shape) {
        if (std::ranges::all_of(extent.freeVariables(),
                                [&](Expr variable) { return sizes.variables.contains(variable); })) {
          longestData_ = std::max(longestData_, evaluate(monotoneBound(extent), sizes).integer);
        }
      }
    }
    for (auto node = kernel.nodes.rbegin(); node != kernel.nodes.rend(); ++node) {
      add(**node);
    }
  }

  [[nodiscard]] double bytes() const { return bytes_; }
  [[nodiscard]] double longestAxis() const { return longestAxis_; }

private:
  /// Each index, and each extent that is data, is tried at both ends of its range.
  std::int64_t longest(Expr extent) {
    const std::span<const Expr> variables = extent.freeVariables();
    std::int64_t most = 1;
    for (std::size_t corner = 0; corner < std::size_t{1} << variables.size(); ++corner) {
      Substitution values;
      for (std::size_t bit = 0; const Expr variable : variables) {
        const bool isHigh = (corner >> bit++) % 2 == 1;
        if (!sizes_.variables.contains(variable)) {
          const Scalar high = high_.variables.try_emplace(variable, Scalar{.integer = longestData_}).first->second;
          values[variable] = indexConstant(isHigh ? high.integer : 0);
        }
      }
      // A workspace never falls as a size grows, so it must allow for `n` where the spec has `n - k`.
      most = std::max(most, evaluate(monotoneBound(substitute(extent, values)), sizes_).integer);
    }
    return most;
  }

  void add(const graph::Node &node) {
    double elements = 1;
    for (const Expr index : node.freeIndices) {
      elements *= static_cast<double>(high_.variables.at(index).integer);
    }
    const auto *each = node.as<graph::Each>();
    for (std::size_t axis = 0; axis < node.rank(); ++axis) {
      const std::int64_t extent = longest(node.shape[axis]);
      elements *= static_cast<double>(extent);
      longestAxis_ = std::max(longestAxis_, static_cast<double>(std::min(extent, 4 * largest_)));
      if (each != nullptr && axis < each->indices.size()) {
        high_.variables[each->indices[axis]] = {.integer = extent};
      }
    }
    bytes_ += node.as<graph::Input>() != nullptr ? 0 : elements * byteSize(node.type);
  }

  const Environment &sizes_;
  Environment high_;
  std::int64_t largest_ = 1;
  /// An extent that is data is bounded by some extent in sizes.
  std::int64_t longestData_ = 1;
  double bytes_ = 0;
  double longestAxis_ = 1;
};

} // namespace

Choices choicesExercised(const onf::Kernel &kernel, const Trial &trial) {
  Choices exercised;
  for (const Call &call : trial.calls) {
    if (call.expected.status != Status::Ok || std::ranges::count(call.arguments.sizes, 0) > 0) {
      continue;
    }
    const Environment sizes = driver::environmentOf(kernel.signature, call.arguments);
    for (const auto &[choice, when] : kernel.choices) {
      const auto position = static_cast<std::size_t>(choice);
      exercised[position] = exercised[position] || evaluate(when, sizes).integer != 0;
    }
  }
  return exercised;
}

std::string excessWorkspace(const onf::Kernel &kernel, const Trial &trial, const Machine &machine) {
  // A thread's blocks are some caches' worth, and some hundreds of rows along one axis that is taken whole.
  constexpr double blockBytes = 4 << 20;
  constexpr double blockBytesPerElement = 4096;
  const Signature &signature = kernel.signature;
  const Expr formula = onf::workspaceBytes(onf::layOutWorkspace(kernel, machine));
  for (const Call &call : trial.calls) {
    for (const std::int64_t factor : {1, 64}) {
      driver::Arguments arguments = call.arguments;
      for (std::size_t size = 0; size < arguments.sizes.size(); ++size) {
        arguments.sizes[size] = signature.sizes[size].fixed.value_or(
            std::min(arguments.sizes[size] * factor, std::max<std::int64_t>(arguments.sizes[size], 2048)));
      }
      const Environment sizes = driver::environmentOf(signature, arguments);
      const StoredValues values(trial.kernel, sizes);
      const double allowed =
          values.bytes() + machine.maxThreads * (blockBytes + blockBytesPerElement * values.longestAxis());
      if (const std::int64_t bytes = evaluate(formula, sizes).integer; static_cast<double>(bytes) > allowed) {
        return fmt::format("a workspace of {} bytes, where every value and the threads' blocks take {:.0f} ({})", bytes,
                           allowed, driver::describeSizes(signature, arguments.sizes));
      }
    }
  }
  return {};
}

} // namespace moa::fuzz
