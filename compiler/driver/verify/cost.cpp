#include "compiler/driver/verify/cost.h"

#include <algorithm>
#include <cmath>
#include <span>

namespace moa::driver {
namespace {

/// What it costs to evaluate a node at all, in elements.
constexpr double costOfVisit = 60;

class CostModel {
public:
  CostModel(const graph::Kernel &kernel, Environment environment) : environment_(std::move(environment)) {
    for (const Size &size : kernel.signature.sizes) {
      largestSize_ = std::max(largestSize_, environment_.variables.at(size.variable).integer);
    }
  }

  double elementsOf(std::span<const Expr> shape) {
    double count = 1;
    for (const Expr extent : shape) {
      // Empty arrays may still have long axes that something walks.
      count *= std::max(1.0, std::abs(static_cast<double>(guess(extent))));
    }
    return count;
  }

  /// An Each must come before the nodes under it.
  double costOf(const graph::Node &node) {
    double visits = 1;
    for (const Expr index : node.freeIndices) {
      visits = std::max(visits, moves_[index]);
    }
    double elements = elementsOf(node.shape);
    if (const auto *each = node.as<graph::Each>()) {
      for (std::size_t axis = 0; axis < each->indices.size(); ++axis) {
        environment_.variables[each->indices[axis]] = {.integer = guess(node.shape[axis]) / 2};
        moves_[each->indices[axis]] = visits * elementsOf(std::span(node.shape).first(axis + 1));
      }
    } else if (node.as<graph::Inner>() != nullptr || node.as<graph::Reduce>() != nullptr) {
      elements *= elementsOf(std::span(node.operands.back()->shape).first(1));
    } else if (node.as<graph::Psi>() != nullptr && node.operands.front()->rank() == 1) {
      elements = 0;
    }
    return visits * (costOfVisit + elements);
  }

private:
  /// An extent that is data is taken to be as long as the largest size.
  std::int64_t guess(Expr extent) {
    for (const Expr variable : extent.freeVariables()) {
      environment_.variables.try_emplace(variable, Scalar{.integer = largestSize_});
    }
    return evaluate(extent, environment_).integer;
  }

  Environment environment_;
  std::int64_t largestSize_ = 1;
  /// How often each index takes a new value.
  std::unordered_map<Expr, double> moves_;
};

} // namespace

double referenceCost(const graph::Kernel &kernel, Environment environment) {
  CostModel model(kernel, std::move(environment));
  double cost = 0;
  for (const Parameter &parameter : kernel.signature.parameters) {
    constexpr double costOfRandomElement = 8;
    cost += costOfRandomElement * model.elementsOf(parameter.storage);
  }
  for (auto node = kernel.nodes.rbegin(); node != kernel.nodes.rend(); ++node) {
    cost += model.costOf(**node);
  }
  return cost;
}

} // namespace moa::driver
