#pragma once

#include <cstddef>
#include <cstdint>
#include <map>

namespace moa::analysis {

/// A set of offsets, kept as runs of neighbours.
class ElementSet {
public:
  /// Adds `begin <= offset < end`.
  void insert(std::int64_t begin, std::int64_t end);
  void insert(const ElementSet &other, std::int64_t shift);

  /// These offsets plus `shift`, less those of `other`.
  [[nodiscard]] ElementSet shiftedWithout(std::int64_t shift, const ElementSet &other) const;
  /// The union of `times` copies, each `stride` past the one before.
  [[nodiscard]] ElementSet repeated(std::int64_t stride, std::int64_t times) const;
  /// At least the number of runs in `repeated`.
  [[nodiscard]] double runsWhenRepeated(std::int64_t stride, std::int64_t times) const;

  [[nodiscard]] std::int64_t size() const { return size_; }

private:
  /// From each run's begin to its end. No two touch.
  std::map<std::int64_t, std::int64_t> runs_;
  std::int64_t size_ = 0;
};

} // namespace moa::analysis
