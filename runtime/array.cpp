#include "runtime/array.h"

#include "runtime/error.h"
#include "runtime/io/memory.h"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <limits>
#include <new>
#include <utility>

namespace moa::runtime {
namespace {

constexpr std::int64_t maxElements = std::numeric_limits<std::int64_t>::max() / sizeof(double);

std::shared_ptr<void> allocateZeros(std::size_t bytes) {
  requireMemory(bytes);
  // calloc leaves the pages of a large array untouched until they are used.
  void *memory = std::calloc(std::max<std::size_t>(bytes, 1), 1);
  if (memory == nullptr) {
    throw std::bad_alloc();
  }
  return {memory, [](void *allocated) { std::free(allocated); }};
}

} // namespace

std::optional<std::int64_t> checkedCount(std::span<const std::int64_t> shape) {
  std::int64_t product = 1;
  bool isEmpty = false;
  for (const std::int64_t extent : shape) {
    if (extent < 0 || extent > maxElements / product) {
      return std::nullopt;
    }
    isEmpty = isEmpty || extent == 0;
    product *= extent == 0 ? 1 : extent;
  }
  return isEmpty ? 0 : product;
}

std::int64_t countOf(std::span<const std::int64_t> shape) {
  if (const auto count = checkedCount(shape)) {
    return *count;
  }
  throw DataError("no array can have the shape " + toString(shape));
}

Shape joined(std::span<const std::int64_t> leading, std::span<const std::int64_t> trailing) {
  Shape shape(leading.size() + trailing.size());
  std::ranges::copy(trailing, std::ranges::copy(leading, shape.begin()).out);
  return shape;
}

std::vector<std::int64_t> indexAt(std::int64_t offset, std::span<const std::int64_t> shape) {
  std::vector<std::int64_t> index(shape.size());
  for (std::size_t axis = shape.size(); axis-- > 0;) {
    index[axis] = offset % shape[axis];
    offset /= shape[axis];
  }
  return index;
}

std::string toString(std::span<const std::int64_t> shape) {
  std::string text;
  for (const std::int64_t extent : shape) {
    text += (text.empty() ? "" : ", ") + std::to_string(extent);
  }
  return "<" + text + ">";
}

Array::Array(ElementType type, Shape shape)
    : type_(type), elementBytes_(byteSize(type)), shape_(std::move(shape)), count_(countOf(shape_)),
      storage_(allocateZeros(byteCount())), data_(static_cast<std::byte *>(storage_.get())) {}

Array::Array(const Array &whole, std::int64_t offset, Shape shape)
    : type_(whole.type_), elementBytes_(whole.elementBytes_), shape_(std::move(shape)), count_(countOf(shape_)),
      storage_(whole.storage_), data_(whole.data_), faults_(whole.faults_), faultsBegin_(whole.faultsBegin_) {
  if (count_ > 0) {
    expect(offset >= 0 && offset + count_ <= whole.count_, "a section lies outside its array");
    data_ += static_cast<std::size_t>(offset) * elementBytes_;
    faultsBegin_ += offset;
  }
}

double Array::real(std::int64_t offset) const {
  switch (type_) {
  case ElementType::F64:
    return data<double>()[offset];
  case ElementType::F32:
    return data<float>()[offset];
  case ElementType::F16:
  case ElementType::BF16:
    return widenHalf(type_, data<std::uint16_t>()[offset]);
  case ElementType::U64:
    return static_cast<double>(data<std::uint64_t>()[offset]);
  default:
    return static_cast<double>(integer(offset));
  }
}

std::int64_t Array::integer(std::int64_t offset) const {
  switch (type_) {
  case ElementType::Bool:
  case ElementType::U8:
    return data<std::uint8_t>()[offset];
  case ElementType::I8:
    return data<std::int8_t>()[offset];
  case ElementType::I16:
    return data<std::int16_t>()[offset];
  case ElementType::U16:
    return data<std::uint16_t>()[offset];
  case ElementType::I32:
    return data<std::int32_t>()[offset];
  case ElementType::U32:
    return data<std::uint32_t>()[offset];
  case ElementType::I64:
  case ElementType::U64:
    return data<std::int64_t>()[offset];
  default:
    throw std::invalid_argument("a floating-point element was read as an integer");
  }
}

void Array::setReal(std::int64_t offset, double value) {
  expect(isFloat(type_), "a real number was written to an integer array");
  if (type_ == ElementType::F64) {
    mutableData<double>()[offset] = value;
  } else if (type_ == ElementType::F32) {
    mutableData<float>()[offset] = static_cast<float>(value);
  } else {
    mutableData<std::uint16_t>()[offset] = roundToHalf(type_, value);
  }
}

void Array::setInteger(std::int64_t offset, std::int64_t value) {
  if (type_ == ElementType::F32) {
    mutableData<float>()[offset] = static_cast<float>(value); // by way of double it would be rounded twice
  } else if (isFloat(type_)) {
    setReal(offset, static_cast<double>(value));
  } else if (type_ == ElementType::Bool) {
    mutableData<bool>()[offset] = value != 0;
  } else if (elementBytes_ == 1) {
    mutableData<std::uint8_t>()[offset] = static_cast<std::uint8_t>(value);
  } else if (elementBytes_ == 2) {
    mutableData<std::uint16_t>()[offset] = static_cast<std::uint16_t>(value);
  } else if (elementBytes_ == 4) {
    mutableData<std::uint32_t>()[offset] = static_cast<std::uint32_t>(value);
  } else {
    mutableData<std::int64_t>()[offset] = value;
  }
}

Faults Array::allFaults() const {
  Faults all = noFault;
  for (std::int64_t offset = 0; mayHaveFaults() && offset < count_; ++offset) {
    all |= faults(offset);
  }
  return all;
}

void Array::addFaults(std::int64_t offset, Faults faults, std::int64_t length) {
  if (faults == noFault) {
    return;
  }
  if (!faults_) {
    faults_ = std::make_shared<std::vector<Faults>>(count_, noFault);
    faultsBegin_ = 0;
  }
  for (std::int64_t step = 0; step < length; ++step) {
    (*faults_)[faultsBegin_ + offset + step] |= faults;
  }
}

Array Array::section(std::int64_t offset, Shape shape) const { return {*this, offset, std::move(shape)}; }

Array Array::reinterpreted(ElementType type) const {
  expect(byteSize(type) == elementBytes_, "the two types differ in size");
  Array result = *this;
  result.type_ = type;
  return result;
}

void Array::copyFrom(std::int64_t offset, const Array &source, std::int64_t sourceOffset, std::int64_t length) {
  if (length == 0) {
    return;
  }
  expect(type_ == source.type_, "a copy between arrays of different types");
  expect(offset >= 0 && offset + length <= count_ && sourceOffset >= 0 && sourceOffset + length <= source.count_,
         "a copy lies outside its arrays");
  std::memcpy(data_ + (offset * elementBytes_), source.data_ + (sourceOffset * elementBytes_), length * elementBytes_);
  for (std::int64_t step = 0; source.mayHaveFaults() && step < length; ++step) {
    addFaults(offset + step, source.faults(sourceOffset + step));
  }
}

Array integerScalar(std::int64_t value, ElementType type) {
  Array scalar(type, {});
  scalar.setInteger(0, value);
  return scalar;
}

Array realScalar(double value, ElementType type) {
  Array scalar(type, {});
  scalar.setReal(0, value);
  return scalar;
}

Array integerVector(std::span<const std::int64_t> values) {
  Array vector(ElementType::I64, {std::ssize(values)});
  std::ranges::copy(values, vector.mutableData<std::int64_t>());
  return vector;
}

std::vector<std::int64_t> integersOf(const Array &array) {
  std::vector<std::int64_t> integers(array.count());
  for (std::int64_t offset = 0; offset < array.count(); ++offset) {
    integers[offset] = array.integer(offset);
  }
  return integers;
}

Array faultyArray(ElementType type, Shape shape, Faults faults) {
  Array array(type, std::move(shape));
  array.addFaults(0, faults, array.count());
  return array;
}

} // namespace moa::runtime
