#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace moa::runtime {

struct OutputFile {
  std::string path;
  std::string content;
  /// For a path that the user did not give: whether the file that is there is an earlier output, and so may be lost.
  bool (*isEarlierOutput)(const std::filesystem::path &) = nullptr;
  /// The name of the input array whose next value this is, if any.
  std::string updatedArray = {};
};

/// From here on, `writeFiles` refuses to replace this file, by whatever path it is reached.
void protectInput(const std::filesystem::path &path);
/// The same, except that an output which the user gives by this very path, or which is the next value of `array`,
/// updates it in place.
void protectUpdatableInput(const std::filesystem::path &path, const std::string &array);

/// Writes all of the files or none: after a DataError, or a signal that ends the process, every path holds what it
/// held before or every path is new. The first file is put in place last, so that a build which finds it new finds
/// the others new even after SIGKILL.
///
/// Missing folders are made, a symbolic link is written through, and a file that is replaced keeps its permissions.
/// A device or a pipe cannot be taken back, so it is written once the other files are ready.
void writeFiles(const std::vector<OutputFile> &files);

} // namespace moa::runtime
