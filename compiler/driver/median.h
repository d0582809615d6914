#pragma once

#include <algorithm>
#include <vector>

namespace moa::driver {

/// The lower of the two middle values, if there are two. There must be at least one.
inline double medianOf(std::vector<double> values) {
  const auto middle = values.begin() + (std::ssize(values) - 1) / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

} // namespace moa::driver
