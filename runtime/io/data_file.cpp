#include "runtime/io/data_file.h"

#include "runtime/error.h"
#include "runtime/io/descriptor.h"
#include "runtime/io/npy.h"
#include "runtime/io/npz.h"
#include "runtime/io/safetensors.h"

#include <fmt/core.h>

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <algorithm>
#include <new>
#include <utility>

namespace moa::runtime {
namespace {

struct FileContent {
  std::shared_ptr<const void> owner;
  std::string_view bytes;
  Backing backing;
};

FileContent mapOrRead(const std::string &path) {
  const Descriptor file(path, O_RDONLY);
  struct stat status{};
  checkedCall(fstat(file.number(), &status));
  if (S_ISCHR(status.st_mode)) {
    throw DataError("it is a device, not a file of arrays");
  }
  const auto size = static_cast<std::size_t>(status.st_size);
  void *mapping = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, file.number(), 0);
  if (mapping == MAP_FAILED) { // a pipe, or an empty file
    requireMemory(size);
    const auto text = std::make_shared<const std::string>(file.readAll());
    return {text, *text, Backing::Heap};
  }
  return {std::shared_ptr<void>(mapping, [size](void *address) { munmap(address, size); }),
          {static_cast<const char *>(mapping), size},
          Backing::MappedFile};
}

} // namespace

std::vector<ArchiveEntry> entriesOf(std::string_view bytes, Backing backing) {
  if (isNpy(bytes)) {
    return {{"", [bytes, backing] { return readNpy(bytes, backing); }}};
  }
  if (isZip(bytes)) {
    return npzEntries(bytes, backing);
  }
  if (isSafetensors(bytes)) {
    return safetensorsEntries(bytes, backing);
  }
  if (bytes.starts_with('\x80')) {
    throw DataError("it holds pickled Python objects, which are never loaded; save an array with numpy.save");
  }
  throw DataError(bytes.empty() ? "the file is empty"
                                : "it is not a .npy, .npz or .safetensors file, or it is cut off");
}

DataFile::DataFile(std::string path) : path_(std::move(path)) {
  try {
    FileContent content = mapOrRead(path_);
    content_ = std::move(content.owner);
    entries_ = entriesOf(content.bytes, content.backing);
    isArchive_ = !isNpy(content.bytes);
  } catch (const std::runtime_error &error) {
    throw DataError(fmt::format("cannot read '{}': {}", path_, error.what()));
  } catch (const std::bad_alloc &) {
    throw DataError(fmt::format("cannot read '{}': it does not fit in memory", path_));
  }
}

std::vector<std::string> DataFile::keys() const {
  std::vector<std::string> names(entries_.size());
  std::ranges::transform(entries_, names.begin(), &ArchiveEntry::name);
  return names;
}

std::string DataFile::describeKeys() const {
  constexpr std::size_t mostShown = 8;
  std::string text;
  for (std::size_t position = 0; position < std::min(entries_.size(), mostShown); ++position) {
    text += fmt::format("{}'{}'", position == 0 ? "" : ", ", excerpt(entries_[position].name));
  }
  if (entries_.size() > mostShown) {
    text += fmt::format(" and {} more", entries_.size() - mostShown);
  }
  return entries_.empty() ? "nothing" : text;
}

Array DataFile::read(std::string_view key) const {
  auto entry = std::ranges::find(entries_, key, &ArchiveEntry::name);
  // numpy.load also takes the name of the member.
  if (entry == entries_.end() && isArchive_ && key.ends_with(".npy")) {
    entry = std::ranges::find(entries_, key.substr(0, key.rfind('.')), &ArchiveEntry::name);
  }
  if (entry == entries_.end()) {
    throw DataError(fmt::format("'{}' has no array called '{}'; it holds {}", path_, key,
                                isArchive_ ? describeKeys() : "one array without a name"));
  }
  const std::string member = isArchive_ ? fmt::format("'{}' in ", excerpt(key)) : "";
  try {
    return entry->read();
  } catch (const DataError &error) {
    throw DataError(fmt::format("cannot read {}'{}': {}", member, path_, error.what()));
  } catch (const std::bad_alloc &) {
    throw DataError(fmt::format("cannot read {}'{}': it does not fit in memory", member, path_));
  }
}

Array DataFile::readOnlyOr(std::string_view key) const {
  return read(entries_.size() == 1 ? entries_.front().name : key);
}

} // namespace moa::runtime
