#include "compiler/driver/verify/sizes.h"

#include "compiler/check/notation.h"
#include "compiler/driver/reference.h"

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

/// Draws a size.
using Magnitude = std::int64_t (*)(Random &);

std::int64_t zeroSize(Random &) { return 0; }
std::int64_t unitSize(Random &) { return 1; }
std::int64_t smallSize(Random &random) { return random.between(2, 7); }
std::int64_t wideSize(Random &random) { return random.between(70, 300); }
std::int64_t alignedSize(Random &random) { return random.pick<std::int64_t>({4, 8, 16, 32, 48, 64, 80, 128}); }
std::int64_t awkwardSize(Random &random) {
  return random.oneIn(2) ? random.between(8, 40) : random.pick<std::int64_t>({9, 15, 17, 31, 33, 47, 63, 65, 67});
}
std::int64_t longSize(Random &random) {
  return random.oneIn(4) ? random.pick<std::int64_t>({1023, 1024, 1025, 4097}) : random.between(700, 3000);
}
std::int64_t mixedSize(Random &random) {
  return random.pick<Magnitude>({unitSize, smallSize, smallSize, awkwardSize, awkwardSize, alignedSize})(random);
}

/// Some sizes are featured: they have their own magnitude, and are the last to be shrunk or moved.
struct Profile {
  Magnitude featured;
  std::size_t featuredCount;
  Magnitude others;
  /// Of the work that the largest case may take.
  double share;
  bool breaksPrecondition = false;
};

constexpr Profile onesProfile{unitSize, 0, unitSize, 0.1};
constexpr Profile zeroProfile{zeroSize, 1, smallSize, 0.1};
constexpr Profile longProfile{longSize, 1, mixedSize, 1};
constexpr auto recurringProfiles = std::to_array<Profile>({
    {smallSize, 0, smallSize, 0.1},
    {awkwardSize, 1, mixedSize, 0.1},
    {awkwardSize, 0, awkwardSize, 0.3},
    {wideSize, 2, mixedSize, 1},
    {smallSize, 0, smallSize, 0.1, true},
    {alignedSize, 0, alignedSize, 0.3},
    {unitSize, 1, mixedSize, 0.1},
    {longSize, 1, awkwardSize, 1},
});

class SizeChooser {
public:
  SizeChooser(const graph::Kernel &kernel, const SizeValues &given, Random &random)
      : kernel_(kernel), random_(random), scalars_(constrainedScalars(kernel.signature)) {
    for (const Size &size : kernel.signature.sizes) {
      const auto found = given.find(size.variable.name());
      if (size.fixed || found != given.end()) {
        fixed_.variables[size.variable] = {.integer = size.fixed ? *size.fixed : found->second};
      } else {
        free_.push_back(size.variable);
      }
    }
  }

  /// Each size is once 0 and once long; then the profiles recur.
  std::optional<Environment> choose(std::size_t number, double work) {
    std::vector<Expr> order = random_.shuffled(free_);
    if (number % 2 == 1 && number / 2 < 2 * free_.size()) {
      std::iter_swap(order.begin(), std::ranges::find(order, free_[number / 4]));
      return attempt(number % 4 == 1 ? longProfile : zeroProfile, order, work);
    }
    return attempt(number == 2 ? onesProfile : recurringProfiles[recurrences_++ % recurringProfiles.size()], order,
                   work);
  }

private:
  /// The featured sizes are the first of `order`.
  std::optional<Environment> attempt(const Profile &profile, const std::vector<Expr> &order, double work) {
    constexpr int attempts = 8;
    std::vector<Expr> movable = scalars_;
    movable.insert(movable.end(), order.rbegin(), order.rend());
    std::optional<Environment> found;
    for (int tried = 0; tried < attempts; ++tried) {
      Environment values = draw(profile, order);
      if (profile.breaksPrecondition && isRefusedCall(values)) {
        return values;
      }
      shrink(values, order, profile.featuredCount, profile.share * work / (tried + 1));
      if (meetPreconditions(kernel_.signature, movable, values, random_) &&
          (!found || profile.breaksPrecondition || referenceCost(kernel_, values) < referenceCost(kernel_, *found))) {
        found = values;
      }
      if (found && !profile.breaksPrecondition && referenceCost(kernel_, *found) <= 1.5 * profile.share * work) {
        break;
      }
    }
    return found;
  }

  Environment draw(const Profile &profile, const std::vector<Expr> &order) {
    Environment values = fixed_;
    std::int64_t largest = 2;
    for (std::size_t position = 0; position < order.size(); ++position) {
      const std::int64_t size = (position < profile.featuredCount ? profile.featured : profile.others)(random_);
      values.variables[order[position]] = {.integer = size};
      largest = std::max(largest, size);
    }
    for (const Expr scalar : scalars_) {
      const double value = (isFloat(scalar.type()) ? 2 : static_cast<double>(largest + 1)) * random_.fraction();
      values.variables[scalar] = applyCast(scalar.type(), Type::F64, {.real = value});
    }
    return values;
  }

  void shrink(Environment &values, const std::vector<Expr> &order, std::size_t featuredCount, double work) const {
    // A featured size counts for less, so it gives way only once the others are small.
    constexpr double featuredWeight = 1.0 / 200;
    while (referenceCost(kernel_, values) > work) {
      std::int64_t *largest = nullptr;
      double largestWeight = 0;
      for (std::size_t position = 0; position < order.size(); ++position) {
        std::int64_t &size = values.variables[order[position]].integer;
        const double weight = static_cast<double>(size) * (position < featuredCount ? featuredWeight : 1);
        if (size > 2 && weight > largestWeight) {
          largest = &size;
          largestWeight = weight;
        }
      }
      // A scalar parameter may be an extent too.
      for (const Expr scalar : scalars_) {
        std::int64_t &count = values.variables[scalar].integer;
        largest = largest == nullptr && isInteger(scalar.type()) && count > 2 ? &count : largest;
      }
      if (largest == nullptr) {
        return;
      }
      *largest = (2 * *largest + 1) / 3;
    }
  }

  /// Whether arrays of these sizes exist, yet the kernel must refuse them.
  [[nodiscard]] bool isRefusedCall(const Environment &values) const {
    const auto exists = [&](const Parameter &parameter) {
      return runtime::checkedCount(extentsOf(parameter.storage, values)).has_value();
    };
    return failedPrecondition(kernel_.signature, values) != nullptr &&
           std::ranges::all_of(kernel_.signature.parameters, exists);
  }

  const graph::Kernel &kernel_;
  Random &random_;
  std::vector<Expr> scalars_;
  std::vector<Expr> free_;
  Environment fixed_;
  std::size_t recurrences_ = 0;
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

std::vector<Environment> chooseSizes(const graph::Kernel &kernel, const SizeValues &given, std::size_t count,
                                     double work, Random &random) {
  SizeChooser chooser(kernel, given, random);
  std::multimap<double, Environment> byCost;
  for (std::size_t number = 0; number < count; ++number) {
    if (std::optional<Environment> values = chooser.choose(number, work)) {
      byCost.emplace(referenceCost(kernel, *values), *values);
    }
  }
  // Where fixed sizes make every call costly, there are fewer calls.
  constexpr std::size_t fewestCalls = 2;
  std::vector<Environment> chosen;
  std::size_t accepted = 0;
  double total = 0;
  for (const auto &[cost, values] : byCost) {
    total += cost;
    if (accepted < fewestCalls || total <= work * static_cast<double>(count)) {
      chosen.push_back(values);
      accepted += failedPrecondition(kernel.signature, values) == nullptr ? 1 : 0;
    }
  }
  if (accepted == 0) {
    throwError(
        "", kernel.where,
        fmt::format(
            "found no sizes that meet the conditions of kernel '{}'; give some with -D or --size, or inputs with -i",
            kernel.signature.name),
        {hint("{}", signatureText(kernel.signature))});
  }
  return chosen;
}

} // namespace moa::driver
