#include "runtime/io/npz.h"

#include "runtime/error.h"
#include "runtime/io/npy.h"

#include <fmt/core.h>

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <memory>
#include <new>
#include <unordered_map>
#include <unordered_set>

// The offsets within records are those of PKWARE's APPNOTE.TXT, sections 4.3 and 4.5.3.

namespace moa::runtime {
namespace {

constexpr std::string_view localHeaderSignature = "PK\x03\x04";
constexpr std::string_view directoryEntrySignature = "PK\x01\x02";
constexpr std::string_view directoryEndSignature = "PK\x05\x06";
constexpr std::string_view zip64EndSignature = "PK\x06\x06";
constexpr std::string_view zip64LocatorSignature = "PK\x06\x07";

/// A fixed-size part of a ZIP file.
class ZipRecord {
public:
  ZipRecord(std::string_view file, std::uint64_t offset, std::size_t length, std::string_view signature)
      : bytes_(bytesAt(file, offset, length, "a ZIP record")) {
    if (!bytes_.starts_with(signature)) {
      throw DataError(fmt::format("the ZIP archive is damaged at byte {}", offset));
    }
  }

  [[nodiscard]] std::uint64_t field(std::size_t offset, std::size_t length) const {
    return numberAt(bytes_, offset, length, "a ZIP field");
  }

private:
  std::string_view bytes_;
};

struct ZipDirectory {
  std::uint64_t entryCount;
  std::uint64_t offset;
};

struct ZipMember {
  bool isEncrypted;
  std::uint64_t method;
  std::uint64_t checksum;
  std::uint64_t packedSize;
  std::uint64_t size;
  std::uint64_t headerOffset;
};

ZipDirectory findZipDirectory(std::string_view file) {
  constexpr std::size_t endBytes = 22;
  constexpr std::size_t locatorBytes = 20;
  constexpr std::size_t longestComment = 0xFFFF;
  const std::size_t tail = file.size() - std::min(file.size(), endBytes + longestComment);
  const std::size_t found = file.substr(tail).rfind(directoryEndSignature);
  if (found == std::string_view::npos) {
    throw DataError("the file is cut off: the ZIP directory at its end is missing");
  }
  const std::size_t endAt = tail + found;
  if (endAt >= locatorBytes && file.substr(endAt - locatorBytes).starts_with(zip64LocatorSignature)) {
    const ZipRecord locator(file, endAt - locatorBytes, locatorBytes, zip64LocatorSignature);
    const ZipRecord end(file, locator.field(8, 8), 56, zip64EndSignature);
    return {end.field(32, 8), end.field(48, 8)};
  }
  const ZipRecord end(file, endAt, endBytes, directoryEndSignature);
  return {end.field(10, 2), end.field(16, 4)};
}

/// A 32-bit field that is all ones has its value in the ZIP64 block of the extra data.
void widenFromZip64(ZipMember &member, std::string_view extra) {
  constexpr std::string_view what = "a ZIP extra field";
  while (extra.size() >= 4) {
    const std::string_view block = bytesAt(extra, 4, numberAt(extra, 2, 2, what), what);
    std::size_t offset = 0;
    for (std::uint64_t *field : {&member.size, &member.packedSize, &member.headerOffset}) {
      if (numberAt(extra, 0, 2, what) == 1 && *field == 0xFFFFFFFF) {
        *field = numberAt(block, offset, 8, what);
        offset += 8;
      }
    }
    extra.remove_prefix(4 + block.size());
  }
}

/// The output grows with what really inflates, so a false `size` costs no memory.
std::string inflateMember(std::string_view packed, std::uint64_t size) {
  constexpr std::size_t stepBytes = 1U << 18U;
  z_stream stream{};
  if (inflateInit2(&stream, -MAX_WBITS) != Z_OK) {
    throw std::bad_alloc();
  }
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> cleanup(&stream, inflateEnd);
  std::string output;
  int status = Z_OK;
  while (status == Z_OK && stream.total_out <= size) {
    stream.next_in = reinterpret_cast<const Bytef *>(packed.data()) + stream.total_in;
    stream.avail_in = static_cast<uInt>(std::min<std::size_t>(packed.size() - stream.total_in, stepBytes));
    output.resize(stream.total_out + stepBytes);
    stream.next_out = reinterpret_cast<Bytef *>(output.data()) + stream.total_out;
    stream.avail_out = stepBytes;
    status = inflate(&stream, Z_NO_FLUSH);
  }
  if (status != Z_STREAM_END || stream.total_out != size) {
    throw DataError("its compressed data is damaged or cut off");
  }
  output.resize(size);
  return output;
}

Array readCheckedNpy(std::string_view content, std::uint64_t checksum, Backing backing) {
  if (crc32_z(0, reinterpret_cast<const Bytef *>(content.data()), content.size()) != checksum) {
    throw DataError("its data is damaged: the checksum does not match");
  }
  return readNpy(content, backing);
}

Array readZipMember(std::string_view file, const ZipMember &member, Backing backing) {
  constexpr std::size_t headerBytes = 30;
  if (member.isEncrypted) {
    throw DataError("it is encrypted");
  }
  const ZipRecord header(file, member.headerOffset, headerBytes, localHeaderSignature);
  const std::uint64_t dataAt = member.headerOffset + headerBytes + header.field(26, 2) + header.field(28, 2);
  const std::string_view packed = bytesAt(file, dataAt, member.packedSize, "the member");
  if (member.method == 0) {
    requireMemory(packed.size());
    return readCheckedNpy(packed, member.checksum, backing);
  }
  if (member.method == Z_DEFLATED) {
    // A size beyond what deflate can reach is damage, which inflating reports.
    constexpr std::uint64_t bestRatio = 1032;
    requireMemory(2 * std::min<std::uint64_t>(member.size, bestRatio * packed.size()));
    return readCheckedNpy(inflateMember(packed, member.size), member.checksum, Backing::Heap);
  }
  throw DataError(fmt::format("ZIP compression method {} is not supported; use stored or deflated", member.method));
}

} // namespace

bool isZip(std::string_view bytes) {
  return bytes.starts_with(localHeaderSignature) || bytes.starts_with(directoryEndSignature);
}

std::vector<ArchiveEntry> npzEntries(std::string_view bytes, Backing backing) {
  constexpr std::size_t entryBytes = 46;
  constexpr std::string_view suffix = ".npy";
  const ZipDirectory directory = findZipDirectory(bytes);
  std::vector<ArchiveEntry> entries;
  std::unordered_map<std::string_view, std::size_t> positions;
  std::unordered_set<std::string_view> bareNames;
  std::uint64_t offset = directory.offset;
  for (std::uint64_t number = 0; number < directory.entryCount; ++number) {
    const ZipRecord entry(bytes, offset, entryBytes, directoryEntrySignature);
    std::string_view name = bytesAt(bytes, offset + entryBytes, entry.field(28, 2), "a member's name");
    const std::string_view extra =
        bytesAt(bytes, offset + entryBytes + name.size(), entry.field(30, 2), "a ZIP record");
    offset += entryBytes + name.size() + extra.size() + entry.field(32, 2);
    if (name.ends_with("data.pkl")) {
      throw DataError("it holds pickled Python objects, which are never loaded; save the tensors as .safetensors");
    }
    ZipMember member{.isEncrypted = (entry.field(8, 2) & 1U) != 0,
                     .method = entry.field(10, 2),
                     .checksum = entry.field(16, 4),
                     .packedSize = entry.field(20, 4),
                     .size = entry.field(24, 4),
                     .headerOffset = entry.field(42, 4)};
    widenFromZip64(member, extra);
    // As in numpy.load, the last member of a name counts, and `x` comes before `x.npy`.
    if (name.ends_with(suffix)) {
      name.remove_suffix(suffix.size());
      if (bareNames.contains(name)) {
        continue;
      }
    } else {
      bareNames.insert(name);
    }
    const auto [position, isNew] = positions.emplace(name, entries.size());
    if (isNew) {
      entries.push_back({.name = std::string(name)});
    }
    entries[position->second].read = [bytes, member, backing] { return readZipMember(bytes, member, backing); };
  }
  return entries;
}

} // namespace moa::runtime
