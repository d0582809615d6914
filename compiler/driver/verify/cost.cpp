#include "compiler/driver/verify/cost.h"

#include "compiler/driver/reference.h"

#include <algorithm>
#include <cmath>
#include <span>

namespace moa::driver {
namespace {

class CostModel {
public:
  CostModel(const graph::Kernel &kernel, Environment environment) : environment_(std::move(environment)) {
    for (const Size &size : kernel.signature.sizes) {
      largestSize_ = std::max(largestSize_, environment_.variables.at(size.variable).integer);
    }
    longestFromData_ = static_cast<double>(largestSize_);
    for (const Parameter &parameter : kernel.signature.parameters) {
      longestFromData_ = std::max(longestFromData_, elementsOf(parameter.storage));
    }
  }

  double elementsOf(std::span<const Expr> shape) {
    double count = 1;
    for (const Expr extent : shape) {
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
    if (const auto *each = node.as<graph::Each>()) {
      for (std::size_t axis = 0; axis < each->indices.size(); ++axis) {
        const Expr index = each->indices[axis];
        environment_.variables[index] = {.integer = guess(node.shape[axis]) / 2};
        moves_[index] = visits * elementsOf(std::span(node.shape).first(axis + 1));
      }
    }
    return visits * workOfVisit(node, [this](Expr extent) { return guess(extent); });
  }

private:
  /// Each datum in an extent is taken to be the largest size, or 0 where that makes the extent longer, as in
  /// `end - start`. No array of the kernel is taken to be outgrown.
  std::int64_t guess(Expr extent) {
    std::vector<Expr> data;
    for (const Expr variable : extent.freeVariables()) {
      if (environment_.variables.try_emplace(variable, Scalar{.integer = largestSize_}).second) {
        data.push_back(variable);
      }
    }
    std::int64_t longest = evaluate(extent, environment_).integer;
    for (const Expr datum : data) {
      environment_.variables[datum].integer = 0;
      if (const std::int64_t length = evaluate(extent, environment_).integer; length > longest) {
        longest = length;
      } else {
        environment_.variables[datum].integer = largestSize_;
      }
    }
    std::ranges::for_each(data, [&](Expr datum) { environment_.variables.erase(datum); });
    const bool isCapped = !data.empty() && std::abs(static_cast<double>(longest)) > longestFromData_;
    return isCapped ? static_cast<std::int64_t>(longestFromData_) : longest;
  }

  Environment environment_;
  std::int64_t largestSize_ = 1;
  double longestFromData_ = 1;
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
