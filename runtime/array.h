#pragma once

#include "runtime/element.h"

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace moa::runtime {

using Shape = std::vector<std::int64_t>;

/// The product of the extents, unless one is negative or the offsets of such an array would not fit in 64 bits.
std::optional<std::int64_t> checkedCount(std::span<const std::int64_t> shape);
/// Raises a DataError where checkedCount gives nothing.
std::int64_t countOf(std::span<const std::int64_t> shape);
Shape joined(std::span<const std::int64_t> leading, std::span<const std::int64_t> trailing);
/// The index whose row-major offset in `shape` is `offset`.
std::vector<std::int64_t> indexAt(std::int64_t offset, std::span<const std::int64_t> shape);
/// Such as `<2, 3>`.
std::string toString(std::span<const std::int64_t> shape);

/// Why an element has no value, as a set of bits. A fault passes to whatever is computed from its element, so it is
/// an error only if it reaches a stored value.
using Faults = std::uint8_t;
constexpr Faults noFault = 0;
constexpr Faults indexFault = 1;
constexpr Faults divisionFault = 2;

/// A row-major array. Copies and sections share their elements, so only the code that made an array writes to it.
class Array {
public:
  /// Filled with zeros.
  Array(ElementType type, Shape shape);

  [[nodiscard]] ElementType type() const { return type_; }
  [[nodiscard]] const Shape &shape() const { return shape_; }
  [[nodiscard]] std::size_t rank() const { return shape_.size(); }
  [[nodiscard]] std::int64_t count() const { return count_; }

  [[nodiscard]] std::span<const std::byte> bytes() const { return {data_, byteCount()}; }
  [[nodiscard]] std::span<std::byte> mutableBytes() { return {data_, byteCount()}; }
  template <class T> [[nodiscard]] const T *data() const { return reinterpret_cast<const T *>(data_); }
  template <class T> [[nodiscard]] T *mutableData() { return reinterpret_cast<T *>(data_); }

  /// The element at a row-major offset, for any type.
  [[nodiscard]] double real(std::int64_t offset) const;
  /// For Bool and the integer types.
  [[nodiscard]] std::int64_t integer(std::int64_t offset) const;
  /// Rounds to nearest even. For the floating-point types.
  void setReal(std::int64_t offset, double value);
  /// Wraps, or rounds to nearest even. For any type.
  void setInteger(std::int64_t offset, std::int64_t value);

  /// False only if no element has a fault.
  [[nodiscard]] bool mayHaveFaults() const { return faults_ != nullptr; }
  [[nodiscard]] Faults faults(std::int64_t offset) const {
    return faults_ ? (*faults_)[faultsBegin_ + offset] : noFault;
  }
  [[nodiscard]] Faults allFaults() const;
  void addFaults(std::int64_t offset, Faults faults, std::int64_t length = 1);

  /// The consecutive elements from `offset` on, under another shape. Nothing is copied.
  [[nodiscard]] Array section(std::int64_t offset, Shape shape) const;
  /// The same bits as another type of the same size.
  [[nodiscard]] Array reinterpreted(ElementType type) const;
  /// Copies elements, with their faults, from an array of the same type.
  void copyFrom(std::int64_t offset, const Array &source, std::int64_t sourceOffset, std::int64_t length = 1);

private:
  Array(const Array &whole, std::int64_t offset, Shape shape);
  [[nodiscard]] std::size_t byteCount() const { return static_cast<std::size_t>(count_) * elementBytes_; }

  ElementType type_;
  std::size_t elementBytes_;
  Shape shape_;
  std::int64_t count_;
  std::shared_ptr<void> storage_;
  std::byte *data_;
  std::shared_ptr<std::vector<Faults>> faults_;
  std::int64_t faultsBegin_ = 0;
};

Array integerScalar(std::int64_t value, ElementType type = ElementType::I64);
Array realScalar(double value, ElementType type = ElementType::F64);
Array integerVector(std::span<const std::int64_t> values);
/// In row-major order.
std::vector<std::int64_t> integersOf(const Array &array);
/// An array in which every element has these faults.
Array faultyArray(ElementType type, Shape shape, Faults faults);

} // namespace moa::runtime
