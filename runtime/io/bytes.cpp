#include "runtime/io/bytes.h"

#include "runtime/error.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cstring>

namespace moa::runtime {

static_assert(std::endian::native == std::endian::little, "the file readers and writers assume a little-endian host");

std::string_view bytesAt(std::string_view bytes, std::uint64_t offset, std::uint64_t length, std::string_view what) {
  if (offset > bytes.size() || length > bytes.size() - offset) {
    throw DataError(fmt::format("the file is cut off: {} needs {} bytes, but only {} are there", what, length,
                                bytes.size() - std::min<std::uint64_t>(offset, bytes.size())));
  }
  return bytes.substr(offset, length);
}

std::uint64_t numberAt(std::string_view bytes, std::uint64_t offset, std::size_t length, std::string_view what) {
  const std::string_view field = bytesAt(bytes, offset, length, what);
  std::uint64_t number = 0;
  std::memcpy(&number, field.data(), field.size());
  return number;
}

Array arrayFromBytes(ElementType type, Shape shape, std::string_view bytes, Backing backing, bool isBigEndian) {
  constexpr std::size_t maxRank = 64;
  if (shape.size() > maxRank) {
    throw DataError(fmt::format("the array has {} axes, and the limit is {}", shape.size(), maxRank));
  }
  const std::size_t width = byteSize(type);
  const std::string what = fmt::format("the data of {}{}", typeName(type), toString(shape));
  const std::string_view elements = bytesAt(bytes, 0, countOf(shape) * width, what);
  requireMemory(elements.size());
  Array array(type, std::move(shape));
  char *data = array.mutableData<char>();
  copyOut(elements, backing, data);
  for (std::size_t start = 0; isBigEndian && start < elements.size(); start += width) {
    std::reverse(data + start, data + start + width);
  }
  if (type == ElementType::Bool) {
    std::transform(data, data + elements.size(), data, [](char byte) { return static_cast<char>(byte != 0); });
  }
  return array;
}

std::string excerpt(std::string_view text) {
  constexpr std::size_t longest = 80;
  std::string shown(text.substr(0, longest));
  std::ranges::replace_if(shown, [](unsigned char byte) { return byte < ' ' || byte == 0x7F; }, '?');
  return text.size() > longest ? shown + "..." : shown;
}

} // namespace moa::runtime
