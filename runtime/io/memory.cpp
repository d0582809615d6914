#include "runtime/io/memory.h"

#include "runtime/io/cgroup.h"

#include <fmt/core.h>

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <limits>
#include <map>
#include <string>

namespace moa::runtime {
namespace {

using Statistics = std::map<std::string, double>;

/// Each line of the file starts with a name and a number.
Statistics statisticsIn(const std::filesystem::path &path) {
  Statistics statistics;
  std::ifstream file(path);
  std::string name;
  std::string unit;
  for (double number = 0; file >> name >> number && std::getline(file, unit);) {
    statistics[name] = number;
  }
  return statistics;
}

} // namespace

double spareMemory() {
  Statistics machine = statisticsIn("/proc/meminfo");
  double spare = machine.contains("MemAvailable:") ? (machine["MemAvailable:"] + machine["SwapFree:"]) * 1024
                                                   : std::numeric_limits<double>::infinity();
  for (const std::filesystem::path &folder : cgroup::foldersOf("memory")) {
    // The names are those of version 2, then of version 1. Cached files give way, so they do not count as used.
    Statistics group = statisticsIn(folder / "memory.stat");
    const double used =
        group.contains("anon") ? group["anon"] + group["shmem"] : group["total_rss"] + group["total_shmem"];
    for (const char *name : {"memory.max", "memory.limit_in_bytes"}) {
      if (double limit = 0; std::ifstream(folder / name) >> limit) {
        spare = std::min(spare, limit - used);
      }
    }
    // This one also covers the groups above what is mounted.
    if (const auto inherited = group.find("hierarchical_memory_limit"); inherited != group.end()) {
      spare = std::min(spare, inherited->second - used);
    }
  }
  return std::max(spare, 0.0);
}

bool canSpare(double bytes) {
  constexpr double alwaysThere = 1U << 24U;
  return bytes <= alwaysThere || bytes <= spareMemory();
}

std::string amountText(double bytes) {
  for (const char *unit : {"bytes", "kB", "MB", "GB", "TB", "PB"}) {
    if (bytes < 999.5) {
      return fmt::format("{:.3g} {}", bytes, unit);
    }
    bytes /= 1000;
  }
  return "over 1 EB";
}

void requireMemory(std::uint64_t bytes) {
  if (const auto needed = static_cast<double>(bytes); !canSpare(needed)) {
    throw MemoryShortage(
        fmt::format("it needs {} of memory, with {} available", amountText(needed), amountText(spareMemory())));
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
