#pragma once

#include "runtime/array.h"
#include "runtime/io/memory.h"

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

namespace moa::runtime {

/// `length` bytes from `offset`. If there are fewer, a DataError says that the file is cut off in `what`.
std::string_view bytesAt(std::string_view bytes, std::uint64_t offset, std::uint64_t length, std::string_view what);

/// The unsigned little-endian number in `length` bytes, read as bytesAt does.
std::uint64_t numberAt(std::string_view bytes, std::uint64_t offset, std::size_t length, std::string_view what);

/// Copies the elements at the start of `bytes`, which need not be aligned.
Array arrayFromBytes(ElementType type, Shape shape, std::string_view bytes, Backing backing, bool isBigEndian = false);

/// Text from a file, made safe and short enough for a message.
std::string excerpt(std::string_view text);

/// An array in an archive. It is decoded only on request, so that its neighbours may be huge or of any type.
struct ArchiveEntry {
  std::string name;
  std::function<Array()> read;
};

} // namespace moa::runtime
