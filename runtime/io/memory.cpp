#include "runtime/io/memory.h"

#include "runtime/error.h"

#include <fmt/core.h>

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <limits>
#include <string>

namespace moa::runtime {
namespace {

/// Unlimited where the system does not say.
std::uint64_t spareMemory() {
  std::uint64_t spare = 0;
  std::ifstream statistics("/proc/meminfo");
  std::string field;
  std::string unit;
  for (std::uint64_t kibibytes = 0; statistics >> field >> kibibytes && std::getline(statistics, unit);) {
    spare += field == "MemAvailable:" || field == "SwapFree:" ? kibibytes * 1024 : 0;
  }
  spare = spare == 0 ? std::numeric_limits<std::uint64_t>::max() : spare;
  std::uint64_t containerLimit = 0;
  return std::ifstream("/sys/fs/cgroup/memory.max") >> containerLimit ? std::min(spare, containerLimit) : spare;
}

} // namespace

void requireMemory(std::uint64_t bytes) {
  constexpr std::uint64_t alwaysThere = 1U << 24U;
  if (bytes <= alwaysThere) {
    return;
  }
  if (const std::uint64_t spare = spareMemory(); bytes > spare) {
    throw DataError(fmt::format("it needs {:.1f} GB of memory, and {:.1f} GB are available",
                                static_cast<double>(bytes) / 1e9, static_cast<double>(spare) / 1e9));
  }
}

void copyOut(std::string_view bytes, Backing backing, char *destination) {
  constexpr std::size_t pieceBytes = 1U << 23U;
  const auto pageBytes = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  for (std::size_t start = 0; start < bytes.size(); start += pieceBytes) {
    const std::string_view piece = bytes.substr(start, pieceBytes);
    std::ranges::copy(piece, destination + start);
    if (backing == Backing::MappedFile) {
      const std::size_t intoPage = reinterpret_cast<std::uintptr_t>(piece.data()) % pageBytes;
      madvise(const_cast<char *>(piece.data()) - intoPage, intoPage + piece.size(), MADV_DONTNEED);
    }
  }
}

} // namespace moa::runtime
