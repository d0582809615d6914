#pragma once

#include "runtime/io/signals.h"

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace moa::driver {

/// Splits a command such as `ccache gcc -m64` at spaces. Quotes and backslashes keep words together, and nothing is
/// expanded. The name of a file that exists is one word, whatever is in it.
std::vector<std::string> splitCommand(const std::string &command);

struct ProcessResult {
  /// The exit status, or 128 plus the signal that ended it.
  int status = 0;
  std::string output;
  std::string errors;
};

/// Runs a program from the PATH, with no shell and no input. Raises a UserError if it cannot be started.
ProcessResult runProcess(const std::vector<std::string> &command);

/// Waits for a child process, and returns its status as in ProcessResult.
int waitForProcess(int process);

/// A new private folder that is removed with all that it holds, also if a signal ends the process.
class TemporaryFolder {
public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder &) = delete;
  TemporaryFolder &operator=(const TemporaryFolder &) = delete;
  ~TemporaryFolder();

  [[nodiscard]] const std::filesystem::path &path() const { return path_; }
  /// Returns the file's path.
  [[nodiscard]] std::string write(std::string_view name, std::string content) const;

private:
  runtime::HeldSignals held_;
  std::filesystem::path path_;
};

} // namespace moa::driver
