#pragma once

#include "compiler/driver/verify/sizes.h"
#include "runtime/conversion.h"
#include "runtime/structure.h"

#include <cstdlib>
#include <limits>
#include <set>

namespace moa::driver {

enum class DataStyle : std::uint8_t {
  /// Unit normal floats.
  Normal,
  /// Floats between 0 and 1, on which `sqrt` and `log` give numbers.
  Positive,
  /// For timing: small floats, every count at its largest, and indices that cover their whole range.
  Full,
};

using runtime::Array;

inline constexpr std::size_t noBound = 0;

inline std::int64_t largestOf(Type type) {
  return std::numeric_limits<std::int64_t>::max() >> (64 - 8 * byteSize(type));
}

inline Array poisonOf(Type type) {
  return isFloat(type) ? runtime::realScalar(std::numeric_limits<double>::quiet_NaN(), elementTypeOf(type))
                       : runtime::integerScalar(largestOf(type), elementTypeOf(type));
}

inline Array filledLike(const Array &array, std::int64_t value) {
  return runtime::fill(array.shape(), runtime::integerScalar(value, array.type()));
}

/// In rising order, each divided by `divisor` and none below `lowest`.
inline Array sortedCopy(const Array &array, std::int64_t divisor, std::int64_t lowest) {
  auto values = mapped(runtime::integersOf(array),
                       [&](std::int64_t value) { return std::max(std::abs(value) / divisor, lowest); });
  std::ranges::sort(values);
  return runtime::cast(array.type(), runtime::reshape(array.shape(), runtime::integerVector(values)));
}

inline Array drawFloats(Array array, DataStyle style, Random &random) {
  // Timing needs no fresh numbers, and its arrays may be huge.
  constexpr std::int64_t period = 65521;
  const std::int64_t fresh = style == DataStyle::Full ? std::min(array.count(), period) : array.count();
  const bool isPositive = style == DataStyle::Positive || (array.rank() == 0 && style == DataStyle::Full);
  for (std::int64_t offset = 0; offset < fresh; ++offset) {
    array.setReal(offset, isPositive ? random.fraction() : random.normal() * (style == DataStyle::Full ? 0.5 : 1));
  }
  for (std::int64_t offset = fresh; offset < array.count(); offset += fresh) {
    array.copyFrom(offset, array, 0, std::min(fresh, array.count() - offset));
  }
  return array;
}

/// Masks come all false, all true, mixed, and in long runs that hide whole blocks.
inline Array drawBools(Array array, DataStyle style, Random &random) {
  const double density = style == DataStyle::Full ? 1 : random.pick<double>({0, 0.1, 0.5, 0.5, 0.5, 0.9, 1});
  const auto runLength = random.pick<std::int64_t>({1, 1, 1 + array.count() / 4});
  bool value = false;
  for (std::int64_t offset = 0; offset < array.count(); ++offset) {
    value = offset % runLength == 0 ? random.fraction() <= density : value;
    array.setInteger(offset, value ? 1 : 0);
  }
  return array;
}

/// Makes random inputs for one kernel. Nothing says which integers are lengths, which are indices and which are mere
/// numbers, so it learns the range of each integer input from the calls that succeed and fail.
class DataMaker {
public:
  using Accepts = std::function<bool(const Arguments &)>;

  /// The `given` inputs, already converted, are used as they are.
  DataMaker(const Signature &signature, Random &random, NamedArrays given = {})
      : signature_(signature), random_(random), given_(std::move(given)), bounds_{{indexConstant(100)}} {
    const auto addBound = [&](Expr highest, bool isCount) {
      if (!contains(bounds_, highest, &Bound::highest)) {
        bounds_.push_back({highest, isCount});
      }
    };
    std::vector<Expr> extents;
    const std::vector<Expr> constrained = constrainedScalars(signature);
    for (std::size_t position = 0; position < signature.parameters.size(); ++position) {
      const Parameter &parameter = signature.parameters[position];
      append(extents, parameter.shape);
      if (parameter.role != Role::Result && isInteger(parameter.type) && !given_.contains(parameter.name) &&
          !contains(constrained, variableOf(parameter))) {
        domains_[position] = {};
      }
    }
    for (const Expr extent : extents) {
      addBound(extent, true);
      addBound(extent - 1, false);
      for (const Expr other : extents) {
        addBound(extent * other, true);
      }
    }
  }

  /// Inputs at the sizes and constrained scalars of `values`. Entries past the live ones hold poison. The last call
  /// to `accepts` is on the result, and is true unless no acceptable data was found.
  Arguments make(const Environment &values, DataStyle style, const Accepts &accepts) {
    Arguments arguments{
        mapped(signature_.sizes, [&](const Size &size) { return values.variables.at(size.variable).integer; })};
    for (const Parameter &parameter : signature_.parameters) {
      if (parameter.role != Role::Result) {
        arguments.inputs.push_back(draw(arguments.inputs.size(), values, style));
      }
    }
    if (accepts(arguments) || domains_.empty() || failedPrecondition(signature_, values) != nullptr) {
      return arguments;
    }
    const std::optional<Arguments> constant = withConstantIntegers(arguments, accepts);
    for (const auto &[position, domain] : domains_) {
      if (constant) {
        learn(position, values, *constant, accepts);
      }
      arguments.inputs[position] = draw(position, values, style);
    }
    if (accepts(arguments) || !constant) {
      return arguments;
    }
    // Offsets into a packed array are valid only in rising order. Equal ones read nothing, so they showed no range.
    bool canShrink = true;
    for (std::int64_t divisor = 1; canShrink; divisor = 3) {
      canShrink = false;
      for (const auto &[position, domain] : domains_) {
        Array &integers = arguments.inputs[position];
        integers = sortedCopy(integers, divisor, domain.lowest);
        canShrink = canShrink || (integers.count() > 0 && integers.integer(integers.count() - 1) >= 3);
      }
      if (accepts(arguments)) {
        return arguments;
      }
    }
    accepts(*constant);
    return *constant;
  }

  /// `valid` with one integer just outside its range, or far outside. Nothing if there are no integers.
  std::optional<Arguments> corrupt(const Environment &values, Arguments valid) {
    if (domains_.empty()) {
      return std::nullopt;
    }
    const std::size_t position = std::next(domains_.begin(), random_.between(0, std::ssize(domains_) - 1))->first;
    const Array original = valid.inputs[position];
    if (original.count() == 0) {
      return std::nullopt;
    }
    const std::int64_t largest = largestOf(signature_.parameters[position].type);
    const std::vector<std::size_t> bounds = boundsLeft(position, values);
    const std::int64_t beyond = bounds.empty() ? 2 : highestOf(bounds.front(), position, values) + 1;
    // Extents and indices are taken not to overflow 64 bits, so the wildest value is that of an i32.
    const std::int64_t wild = std::min<std::int64_t>(largest, std::numeric_limits<std::int32_t>::max());
    Array &changed = valid.inputs[position] = Array(original.type(), original.shape());
    changed.copyFrom(0, original, 0, original.count());
    const std::int64_t offset = random_.oneIn(3) ? 0 : random_.between(0, original.count() - 1);
    changed.setInteger(offset, random_.pick<std::int64_t>({beyond, beyond, -1, 0, wild, -wild - 1}));
    return valid;
  }

private:
  struct Bound {
    Expr highest;
    /// Whether the integers may reach a size, as lengths do and indices do not.
    bool isCount = false;
  };

  /// What is known of one integer input.
  struct Domain {
    std::set<std::size_t> refutedBounds;
    /// -1 if the integers may be negative, 1 if they may not even be 0.
    std::int64_t lowest = -1;
  };

  runtime::Array draw(std::size_t position, const Environment &values, DataStyle style) {
    const Parameter &parameter = signature_.parameters[position];
    const runtime::ElementType type = elementTypeOf(parameter.type);
    if (const auto given = given_.find(parameter.name); given != given_.end()) {
      return given->second;
    }
    if (const auto chosen = values.variables.find(variableOf(parameter)); chosen != values.variables.end()) {
      return isFloat(parameter.type) ? runtime::realScalar(chosen->second.real, type)
                                     : runtime::integerScalar(chosen->second.integer, type);
    }
    const runtime::Shape storage = extentsOf(parameter.storage, values);
    runtime::Shape shape = extentsOf(parameter.shape, values);
    std::ranges::transform(shape, storage, shape.begin(), [](std::int64_t live, std::int64_t room) {
      return std::clamp<std::int64_t>(live, 0, room);
    });
    Array live(type, shape);
    if (isInteger(parameter.type)) {
      live = drawIntegers(position, live, values, style);
    } else {
      live = isFloat(parameter.type) ? drawFloats(live, style, random_) : drawBools(live, style, random_);
    }
    return shape == storage ? live : runtime::overlay(live, runtime::fill(storage, poisonOf(parameter.type)));
  }

  runtime::Array drawIntegers(std::size_t position, Array live, const Environment &values, DataStyle style) {
    const Domain &domain = domains_.at(position);
    const std::vector<std::size_t> bounds = boundsLeft(position, values);
    std::int64_t high = 1;
    bool isCount = true;
    if (!bounds.empty()) {
      // Integers that nothing bounds may still be compared with an extent, so they take each scale in turn.
      const bool isFree = !domain.refutedBounds.contains(noBound) && style != DataStyle::Full;
      const std::size_t bound = isFree ? random_.pick<std::size_t>({noBound, random_.pick(bounds)}) : bounds.front();
      high = std::max(highestOf(bound, position, values), domain.lowest > 0 ? std::int64_t{1} : 0);
      isCount = bounds_[bound].isCount;
    }
    const std::int64_t low = domain.lowest < 0 && random_.oneIn(2) ? -high : std::max<std::int64_t>(domain.lowest, 0);
    for (std::int64_t offset = 0; offset < live.count(); ++offset) {
      if (style == DataStyle::Full) {
        live.setInteger(offset, isCount ? high : high - offset % (high - std::max<std::int64_t>(low, 0) + 1));
      } else {
        live.setInteger(offset,
                        random_.oneIn(4) ? random_.pick<std::int64_t>({low, high}) : random_.between(low, high));
      }
    }
    return live;
  }

  /// Those that no call has refuted, highest first.
  [[nodiscard]] std::vector<std::size_t> boundsLeft(std::size_t position, const Environment &values) const {
    std::vector<std::size_t> left;
    for (std::size_t bound = 0; bound < bounds_.size(); ++bound) {
      if (!domains_.at(position).refutedBounds.contains(bound)) {
        left.push_back(bound);
      }
    }
    std::ranges::sort(left, std::greater{},
                      [&](std::size_t bound) { return std::pair(highestOf(bound, position, values), bound); });
    return left;
  }

  [[nodiscard]] std::int64_t highestOf(std::size_t bound, std::size_t position, const Environment &values) const {
    return std::min(evaluate(bounds_[bound].highest, values).integer, largestOf(signature_.parameters[position].type));
  }

  void learn(std::size_t position, const Environment &values, const Arguments &valid, const Accepts &accepts) {
    const auto acceptsAll = [&](std::int64_t value) {
      Arguments probe = valid;
      probe.inputs[position] = filledLike(valid.inputs[position], value);
      return accepts(probe);
    };
    Domain &domain = domains_.at(position);
    if (domain.lowest < 1 && !acceptsAll(0)) {
      domain.lowest = 1;
    } else if (domain.lowest < 0 && !acceptsAll(-1)) {
      domain.lowest = 0;
    }
    if (domain.refutedBounds.size() == bounds_.size()) {
      domain.refutedBounds = {noBound}; // no one formula fits, so whichever holds at these sizes will do
    }
    for (const std::size_t bound : boundsLeft(position, values)) {
      const std::int64_t highest = highestOf(bound, position, values);
      if (highest < std::max<std::int64_t>(domain.lowest, 0) || acceptsAll(highest)) {
        return;
      }
      domain.refutedBounds.insert({noBound, bound});
    }
  }

  std::optional<Arguments> withConstantIntegers(Arguments arguments, const Accepts &accepts) const {
    for (const std::int64_t value : {1, 0}) {
      for (const auto &[position, domain] : domains_) {
        arguments.inputs[position] = filledLike(arguments.inputs[position], value);
      }
      if (accepts(arguments)) {
        return arguments;
      }
    }
    return std::nullopt;
  }

  const Signature &signature_;
  Random &random_;
  NamedArrays given_;
  /// The first is no bound at all.
  std::vector<Bound> bounds_;
  std::map<std::size_t, Domain> domains_;
};

} // namespace moa::driver
