#include "compiler/onf/tuned/footprint.h"

#include <algorithm>

namespace moa::onf {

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

bool outgrowsARow(Expr elements) {
  return std::ranges::any_of(collect(elements, Op::Multiply),
                             [](Expr product) { return !isConstant(product[0]) && !isConstant(product[1]); });
}

bool isSquare(const Array &array) {
  return std::ranges::any_of(
      array.storage, [&](Expr extent) { return !isConstant(extent) && std::ranges::count(array.storage, extent) > 1; });
}

} // namespace moa::onf
