#pragma once

#include <cstdint>
#include <string>

namespace moa::onf {

/// The shape that loops are lifted onto. It affects speed and the order of sums, never correctness.
struct Machine {
  std::string name = "avx2";
  int vectorBytes = 32;
  int vectorRegisters = 16;
  int cacheLineBytes = 64;
  std::int64_t level1Bytes = 32768;
  std::int64_t level2Bytes = 524288;
  /// The most threads that one call uses. It bounds the workspace.
  int maxThreads = 64;
};

} // namespace moa::onf
