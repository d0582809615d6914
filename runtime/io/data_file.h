#pragma once

#include "runtime/array.h"
#include "runtime/io/bytes.h"

#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace moa::runtime {

/// The arrays in a .npy, .npz or .safetensors file, told apart by content. A .npy file has one, without a name.
std::vector<ArchiveEntry> entriesOf(std::string_view bytes, Backing backing = Backing::Heap);

/// A file of arrays. It is mapped, so only the arrays that are read cost time. Every DataError names the file.
class DataFile {
public:
  explicit DataFile(std::string path);

  [[nodiscard]] bool isArchive() const { return isArchive_; }
  [[nodiscard]] std::vector<std::string> keys() const;
  /// The keys as a list for a message.
  [[nodiscard]] std::string describeKeys() const;
  [[nodiscard]] Array read(std::string_view key) const;
  /// The file's only array, or else the one called `key`.
  [[nodiscard]] Array readOnlyOr(std::string_view key) const;

private:
  std::string path_;
  std::shared_ptr<const void> content_;
  std::vector<ArchiveEntry> entries_;
  bool isArchive_ = false;
};

} // namespace moa::runtime
