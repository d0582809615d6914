#pragma once

#include <cstdint>
#include <string_view>

namespace moa::runtime {

/// Where the bytes of a file are held.
enum class Backing : std::uint8_t { Heap, MappedFile };

/// Raises a DataError if the machine cannot spare that much. Linux would grant it, and kill the process on using it.
void requireMemory(std::uint64_t bytes);

/// Gives up the pages of a mapped file as it goes, so that a large array is not held twice.
void copyOut(std::string_view bytes, Backing backing, char *destination);

} // namespace moa::runtime
