#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <iterator>
#include <map>

namespace moa::analysis {

/// A set of offsets, kept as runs of neighbours.
class ElementSet {
public:
  /// Adds `begin <= offset < end`.
  void insert(std::int64_t begin, std::int64_t end) {
    if (end <= begin) {
      return;
    }
    auto run = runs_.upper_bound(begin);
    if (run != runs_.begin() && std::prev(run)->second >= begin) {
      --run;
      if (run->second >= end) {
        return;
      }
    }
    for (; run != runs_.end() && run->first <= end; run = runs_.erase(run)) {
      begin = std::min(begin, run->first);
      end = std::max(end, run->second);
      size_ -= run->second - run->first;
    }
    runs_.emplace_hint(run, begin, end);
    size_ += end - begin;
  }

  void insert(const ElementSet &other, std::int64_t shift) {
    for (const auto &[begin, end] : other.runs_) {
      insert(begin + shift, end + shift);
    }
  }

  /// These offsets plus `shift`, less those of `other`.
  [[nodiscard]] ElementSet shiftedWithout(std::int64_t shift, const ElementSet &other) const {
    ElementSet rest;
    for (const auto &[first, last] : runs_) {
      std::int64_t begin = first + shift;
      const std::int64_t end = last + shift;
      auto hole = other.runs_.upper_bound(begin);
      for (hole = hole == other.runs_.begin() ? hole : std::prev(hole); hole != other.runs_.end() && hole->first < end;
           ++hole) {
        rest.insert(begin, hole->first);
        begin = std::max(begin, hole->second);
      }
      rest.insert(begin, end);
    }
    return rest;
  }

  /// The union of `times` copies, each `stride` past the one before.
  [[nodiscard]] ElementSet repeated(std::int64_t stride, std::int64_t times) const {
    ElementSet copies;
    if (times <= 0) {
      return copies;
    }
    const std::int64_t reach = stride * (times - 1);
    for (const auto &[begin, end] : runs_) {
      if (end - begin >= std::abs(stride)) {
        copies.insert(begin + std::min<std::int64_t>(reach, 0), end + std::max<std::int64_t>(reach, 0));
        continue;
      }
      for (std::int64_t copy = 0; copy < times; ++copy) {
        copies.insert(begin + (copy * stride), end + (copy * stride));
      }
    }
    return copies;
  }

  /// At least the number of runs in `repeated`.
  [[nodiscard]] double runsWhenRepeated(std::int64_t stride, std::int64_t times) const {
    double count = 0;
    for (const auto &[begin, end] : runs_) {
      count += end - begin >= std::abs(stride) ? 1 : static_cast<double>(times);
    }
    return count;
  }

  [[nodiscard]] std::int64_t size() const { return size_; }

private:
  /// From each run's begin to its end. No two touch.
  std::map<std::int64_t, std::int64_t> runs_;
  std::int64_t size_ = 0;
};

} // namespace moa::analysis
