#pragma once

#include "compiler/driver/reference.h"
#include "compiler/driver/verify/guarded_call.h"

#include <cmath>
#include <cstring>

namespace moa::driver {

/// The lower of the two middle values, if there are two. There must be at least one.
inline double medianOf(std::vector<double> values) {
  const auto middle = values.begin() + (std::ssize(values) - 1) / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

using runtime::Array;
using runtime::ElementType;

inline constexpr int maxNoisyRuns = 16;
inline constexpr double spreadsAllowed = 4;

/// 0 for equal values and for two NaNs; infinite if only one is finite.
inline double distanceAt(const Array &left, const Array &right, std::int64_t offset) {
  const double a = left.real(offset);
  const double b = right.real(offset);
  if (!runtime::isFloat(left.type())) {
    return left.integer(offset) == right.integer(offset) ? 0 : std::max(1.0, std::abs(a - b));
  }
  if (a == b || (std::isnan(a) && std::isnan(b))) {
    return 0;
  }
  return std::isfinite(a) && std::isfinite(b) ? std::abs(a - b) : std::numeric_limits<double>::infinity();
}

/// What storing `value` may cost: its last bits, or all of it if it is so small that it may be flushed to zero.
inline double storageError(ElementType type, double value) {
  const double size = std::isfinite(value) ? std::abs(value) : 0;
  // Each a share of the value, and a least amount.
  static const std::map<ElementType, std::pair<double, double>> errors{{ElementType::F16, {0x1p-10, 0x1p-24}},
                                                                       {ElementType::BF16, {0x1p-7, 0x1p-120}},
                                                                       {ElementType::F32, {0x1p-22, 0x1p-120}},
                                                                       {ElementType::F64, {0x1p-51, 0x1p-1016}}};
  const auto found = errors.find(type);
  return found == errors.end() ? 0 : found->second.first * size + found->second.second;
}

/// Minus infinity stays, since that is how an additive mask hides a term.
inline Array withNaNsReplaced(const Array &array, double replacement) {
  if (!runtime::isFloat(array.type())) {
    return array;
  }
  Array result(array.type(), array.shape());
  for (std::int64_t offset = 0; offset < array.count(); ++offset) {
    const double value = array.real(offset);
    result.setReal(offset, value < std::numeric_limits<double>::infinity() ? value : replacement);
  }
  return result;
}

/// The first offset at which the bits differ. All NaNs count as equal.
inline std::optional<std::int64_t> firstDifference(const Array &left, const Array &right) {
  const std::size_t width = runtime::byteSize(left.type());
  if (std::memcmp(left.bytes().data(), right.bytes().data(), left.bytes().size()) == 0) {
    return std::nullopt;
  }
  for (std::int64_t offset = 0; offset < left.count(); ++offset) {
    if (std::memcmp(&left.bytes()[offset * width], &right.bytes()[offset * width], width) != 0 &&
        !(std::isnan(left.real(offset)) && std::isnan(right.real(offset)))) {
      return offset;
    }
  }
  return std::nullopt;
}

/// The largest difference between elements that are both finite.
inline double largestError(const Array &left, const Array &right) {
  double largest = 0;
  for (std::int64_t offset = firstDifference(left, right).value_or(left.count()); offset < left.count(); ++offset) {
    const double distance = distanceAt(left, right, offset);
    largest = std::isfinite(distance) ? std::max(largest, distance) : largest;
  }
  return largest;
}

/// Decides whether results that were computed in another order agree with the reference.
///
/// No fixed tolerance can: under cancellation it is too tight, and otherwise so loose that it hides a lost term. So
/// the reference is run again with noisy rounding, and an element may be off by a few times what the noise moves it.
/// One run may move an element little by chance, so more are made, up to a limit, while any element disagrees.
class RoundingJudge {
public:
  /// `expected` holds the live entries of each parameter. Noise can move an extent, so a run is given `maxWork`.
  RoundingJudge(const graph::Kernel &kernel, const Arguments &arguments, std::vector<Array> expected,
                double maxWork = std::numeric_limits<double>::infinity())
      : kernel_(kernel), arguments_(arguments), expected_(std::move(expected)), maxWork_(maxWork),
        spread_(expected_.size()), typicalSpread_(expected_.size()) {}

  struct Excess {
    std::int64_t offset;
    double allowed;
  };

  /// The first element of a parameter that rounding cannot explain.
  std::optional<Excess> firstExcess(std::size_t parameter, const Array &actual) {
    const Array &expected = expected_[parameter];
    for (std::int64_t offset = firstDifference(expected, actual).value_or(actual.count()); offset < actual.count();
         ++offset) {
      const double distance = distanceAt(expected, actual, offset);
      if (std::isinf(distance) && skipsMaskedNaN(parameter, actual, offset)) {
        continue;
      }
      while (distance > allowance(parameter, offset)) {
        if (noisyRuns_ == maxNoisyRuns) {
          return Excess{offset, allowance(parameter, offset)};
        }
        addNoisyRun();
      }
    }
    return std::nullopt;
  }

  /// After `firstExcess`: the largest ratio of an element's error to what the runs so far allow it.
  double largestShare(std::size_t parameter, const Array &actual) {
    const Array &expected = expected_[parameter];
    const std::optional<std::int64_t> first = firstDifference(expected, actual);
    if (first && noisyRuns_ == 0) {
      addNoisyRun();
    }
    double largest = 0;
    for (std::int64_t offset = first.value_or(actual.count()); offset < actual.count(); ++offset) {
      const double distance = distanceAt(expected, actual, offset);
      const double allowed = allowance(parameter, offset);
      if (distance > 0 && std::isfinite(allowed) &&
          (std::isfinite(distance) || !skipsMaskedNaN(parameter, actual, offset))) {
        largest = std::max(largest, distance / allowed);
      }
    }
    return largest;
  }

private:
  [[nodiscard]] std::vector<runtime::Array> rerun(const Arguments &arguments, std::optional<std::uint64_t> seed) const {
    return liveEntries(kernel_.signature, arguments, runReference(kernel_, arguments, {seed, maxWork_}));
  }

  void addNoisyRun() {
    const std::vector<Array> noisy = rerun(arguments_, ++noisyRuns_);
    for (const graph::Output &output : kernel_.outputs) {
      const Array &expected = expected_[output.parameter];
      if (noisy.empty() || expected.count() == 0) {
        continue;
      }
      std::vector<double> &spread = spread_[output.parameter];
      spread.resize(expected.count());
      for (std::int64_t offset = 0; offset < expected.count(); ++offset) {
        spread[offset] = std::max(spread[offset], distanceAt(expected, noisy[output.parameter], offset));
      }
      const double median = medianOf(spread);
      typicalSpread_[output.parameter] = std::isfinite(median) && runtime::isFloat(expected.type()) ? median : 0;
    }
  }

  [[nodiscard]] double allowance(std::size_t parameter, std::int64_t offset) const {
    const Array &expected = expected_[parameter];
    const double spread = spread_[parameter].empty() ? 0 : spread_[parameter][offset];
    return storageError(expected.type(), expected.real(offset)) + spreadsAllowed * spread + typicalSpread_[parameter];
  }

  /// A tuned kernel may skip a term that a mask makes zero, even if it holds a NaN. The term is such a one if the
  /// element is the same whatever number stands in for the NaN.
  bool skipsMaskedNaN(std::size_t parameter, const Array &actual, std::int64_t offset) {
    if (withoutNaNs_.empty()) {
      for (const double replacement : {0.25, 0.75}) {
        Arguments replaced = arguments_;
        for (Array &input : replaced.inputs) {
          input = withNaNsReplaced(input, replacement);
        }
        withoutNaNs_.push_back(rerun(replaced, std::nullopt));
      }
    }
    if (withoutNaNs_[0].empty() || withoutNaNs_[1].empty() || !std::isnan(expected_[parameter].real(offset))) {
      return false;
    }
    const Array &clean = withoutNaNs_[0][parameter];
    // Either answer is allowed here, so it is enough to tell a skipped term from a wrong result.
    constexpr double looseness = 1e-2;
    return distanceAt(clean, withoutNaNs_[1][parameter], offset) == 0 && std::isfinite(clean.real(offset)) &&
           distanceAt(clean, actual, offset) <= looseness * (std::abs(clean.real(offset)) + looseness);
  }

  const graph::Kernel &kernel_;
  const Arguments &arguments_;
  std::vector<runtime::Array> expected_;
  double maxWork_;
  /// For each parameter, the most that the noise has moved each element, and the median of that.
  std::vector<std::vector<double>> spread_;
  std::vector<double> typicalSpread_;
  int noisyRuns_ = 0;
  /// The results with the inputs' NaNs replaced, by one number and then by another.
  std::vector<std::vector<runtime::Array>> withoutNaNs_;
};

} // namespace moa::driver
