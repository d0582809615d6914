#include "compiler/schedule/footprint.h"

#include "compiler/symbolic/evaluate.h"
#include "compiler/symbolic/polynomial.h"

#include <algorithm>

namespace moa {

std::set<std::string> outerProducts(const Program &program) {
  std::set<std::string> products;
  for (const Step &step : program.steps) {
    for (const Stage &stage : step.stages) {
      const auto hasAllAxes = [&](Expr access) {
        return !products.contains(access.name()) &&
               std::ranges::all_of(stage.ranges, [&](const Range &range) { return access.uses(range.index); });
      };
      if (stage.ranges.size() > 1 && !program.arrays.at(stage.array).isParameter &&
          std::ranges::none_of(collect(stage.body, Op::Load), hasAllAxes)) {
        products.insert(stage.array);
      }
    }
  }
  return products;
}

bool outgrowsARow(const std::vector<Expr> &extents) {
  constexpr std::int64_t longAxis = 4096;
  double elements = 1;
  for (const Expr extent : extents) {
    std::unordered_map<Expr, std::int64_t> sizes;
    for (const Expr size : extent.freeVariables()) {
      sizes.emplace(size, longAxis);
    }
    elements *= static_cast<double>(evaluateInteger(monotoneBound(extent), sizes));
  }
  return elements > 64 * longAxis;
}

bool isSquare(const Array &array) {
  return std::ranges::any_of(
      array.storage, [&](Expr extent) { return !isConstant(extent) && std::ranges::count(array.storage, extent) > 1; });
}

} // namespace moa
