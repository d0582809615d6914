#pragma once

#include <string>
#include <vector>

namespace moa::runtime {

struct OutputFile {
  std::string path;
  std::string content;
};

/// Writes all of the files or none: after a DataError, every path holds what it held before. Missing folders are
/// made, a symbolic link is written through, and a file that is replaced keeps its permissions. A device or a pipe
/// cannot be taken back, so it is written once the other files are ready.
void writeFiles(const std::vector<OutputFile> &files);

} // namespace moa::runtime
