#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <initializer_list>
#include <iterator>
#include <memory>
#include <span>
#include <type_traits>

namespace moa {

/// A vector of plain values whose first `inlineCount` need no allocation. The compiler makes millions of short lists.
template <typename Value, std::size_t inlineCount> class SmallVector {
  static_assert(std::is_trivially_copyable_v<Value>);

public:
  using value_type = Value; // NOLINT(readability-identifier-naming): std::back_inserter asks for this name

  SmallVector() {} // NOLINT(modernize-use-equals-default): that would have `{}` fill the room with zeros
  SmallVector(std::initializer_list<Value> values) { append(values); }
  explicit SmallVector(std::span<const Value> values) { append(values); }
  SmallVector(const SmallVector &other) { append(other); }
  SmallVector(SmallVector &&other) noexcept { take(other); }
  ~SmallVector() { release(); }

  SmallVector &operator=(const SmallVector &other) {
    if (this != &other) {
      size_ = 0;
      append(other);
    }
    return *this;
  }
  SmallVector &operator=(SmallVector &&other) noexcept {
    if (this != &other) {
      release();
      take(other);
    }
    return *this;
  }

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  [[nodiscard]] Value *begin() { return data_; }
  [[nodiscard]] Value *end() { return data_ + size_; }
  [[nodiscard]] const Value *begin() const { return data_; }
  [[nodiscard]] const Value *end() const { return data_ + size_; }
  [[nodiscard]] Value &operator[](std::size_t position) { return data_[position]; }
  [[nodiscard]] const Value &operator[](std::size_t position) const { return data_[position]; }
  [[nodiscard]] const Value &front() const { return data_[0]; }
  [[nodiscard]] Value &back() { return data_[size_ - 1]; }
  [[nodiscard]] const Value &back() const { return data_[size_ - 1]; }

  void push_back(Value value) { // NOLINT(readability-identifier-naming): as in std::vector
    if (size_ == capacity_) {
      grow(size_ + 1);
    }
    data_[size_++] = value;
  }
  Value pop() { return data_[--size_]; }
  /// `values` may not be a part of this vector.
  template <typename Values> void append(const Values &values) {
    if (size_ + std::size(values) > capacity_) {
      grow(size_ + std::size(values));
    }
    for (const Value &value : values) {
      data_[size_++] = value;
    }
  }
  void truncate(std::size_t size) { size_ = size; }

private:
  [[nodiscard]] Value *room() { return reinterpret_cast<Value *>(room_); }

  void grow(std::size_t wanted) {
    const std::size_t capacity = std::max(wanted, 4 * capacity_);
    Value *larger = std::allocator<Value>().allocate(capacity);
    std::copy_n(data_, size_, larger);
    release();
    data_ = larger;
    capacity_ = capacity;
  }

  void release() {
    if (data_ != room()) {
      std::allocator<Value>().deallocate(data_, capacity_);
    }
  }

  void take(SmallVector &other) {
    if (other.data_ == other.room()) {
      std::memcpy(room_, other.room_, sizeof room_);
      data_ = room();
    } else {
      data_ = other.data_;
    }
    size_ = other.size_;
    capacity_ = other.capacity_;
    other.data_ = other.room();
    other.size_ = 0;
    other.capacity_ = inlineCount;
  }

  Value *data_ = room();
  std::size_t size_ = 0;
  std::size_t capacity_ = inlineCount;
  alignas(Value) std::byte room_[inlineCount * sizeof(Value)];
};

} // namespace moa
