#pragma once

#include "runtime/error.h"

#include <cstdint>
#include <string>
#include <string_view>

namespace moa::runtime {

/// Where the bytes of a file are held.
enum class Backing : std::uint8_t { Heap, MappedFile };

/// The bytes that the machine and the process's containers have left. Infinite where the system does not say.
double spareMemory();
/// Linux would grant more than that, and kill the process on using it. Small amounts are taken to be there.
bool canSpare(double bytes);
/// Such as `137 GB`.
std::string amountText(double bytes);

class MemoryShortage : public DataError {
public:
  using DataError::DataError;
};

/// Raises a MemoryShortage if that much cannot be spared.
void requireMemory(std::uint64_t bytes);

/// Gives up the pages of a mapped file as it goes, so that a large array is not held twice.
void copyOut(std::string_view bytes, Backing backing, char *destination);

} // namespace moa::runtime
