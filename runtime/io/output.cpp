#include "runtime/io/output.h"

#include "runtime/error.h"
#include "runtime/io/descriptor.h"

#include <fmt/core.h>

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <random>

namespace moa::runtime {
namespace {

namespace fs = std::filesystem;

/// The file that a write to `path` reaches, even through a link to a file that does not exist yet.
fs::path resolveDestination(fs::path path) {
  constexpr int maxLinks = 40;
  for (int followed = 0; followed < maxLinks && fs::is_symlink(path); ++followed) {
    path = path.parent_path() / fs::read_symlink(path);
  }
  return fs::weakly_canonical(fs::absolute(path));
}

fs::path unusedNameBeside(const fs::path &path) {
  std::random_device random;
  return path.parent_path() / fmt::format(".moac-{:08x}{:08x}.tmp", random(), random());
}

/// Files written under temporary names, then renamed. Unless it is committed, it undoes everything that it did.
class Transaction {
public:
  Transaction() = default;
  Transaction(const Transaction &) = delete;
  Transaction &operator=(const Transaction &) = delete;

  ~Transaction() {
    std::error_code ignored;
    for (const Replacement &file : replacements_) {
      if (isCommitted_ || !file.isPlaced) {
        fs::remove(file.staged, ignored);
        fs::remove(file.backup, ignored);
      } else if (file.backup.empty()) {
        fs::remove(file.destination, ignored);
      } else {
        fs::rename(file.backup, file.destination, ignored);
      }
    }
    for (auto folder = newFolders_.rbegin(); !isCommitted_ && folder != newFolders_.rend(); ++folder) {
      fs::remove(*folder, ignored);
    }
  }

  void stage(const OutputFile &file) {
    const fs::path destination = resolveDestination(file.path);
    if (!destination.has_filename() || fs::is_directory(destination)) {
      throw std::system_error(std::make_error_code(std::errc::is_a_directory));
    }
    if (std::ranges::find(replacements_, destination, &Replacement::destination) != replacements_.end()) {
      throw DataError(fmt::format("two outputs would both be written to '{}'", file.path));
    }
    makeFolder(destination.parent_path());
    const fs::path staged = replacements_.emplace_back(Replacement{destination, unusedNameBeside(destination)}).staged;
    Descriptor output(staged, O_WRONLY | O_CREAT | O_EXCL);
    if (fs::exists(destination)) {
      checkedCall(access(destination.c_str(), W_OK));
      fs::permissions(staged, fs::status(destination).permissions());
    }
    output.writeAndClose(file.content);
  }

  /// Moves the next staged file to its destination.
  void placeNext() {
    Replacement &file = *std::ranges::find(replacements_, false, &Replacement::isPlaced);
    if (fs::exists(file.destination)) {
      file.backup = unusedNameBeside(file.destination);
      if (link(file.destination.c_str(), file.backup.c_str()) != 0) {
        fs::copy_file(file.destination, file.backup);
      }
    }
    fs::rename(file.staged, file.destination);
    file.isPlaced = true;
  }

  void commit() { isCommitted_ = true; }

private:
  struct Replacement {
    fs::path destination;
    fs::path staged;
    fs::path backup;
    bool isPlaced = false;
  };

  void makeFolder(const fs::path &folder) {
    if (!fs::exists(folder)) {
      makeFolder(folder.parent_path());
      if (fs::create_directory(folder)) {
        newFolders_.push_back(folder);
      }
    }
  }

  std::vector<Replacement> replacements_;
  std::vector<fs::path> newFolders_;
  bool isCommitted_ = false;
};

template <class Action> void forEachOutput(const std::vector<const OutputFile *> &files, Action action) {
  for (const OutputFile *file : files) {
    try {
      action(*file);
    } catch (const std::system_error &error) {
      throw DataError(fmt::format("cannot write '{}': {}", file->path, error.code().message()));
    }
  }
}

} // namespace

void writeFiles(const std::vector<OutputFile> &files) {
  std::vector<const OutputFile *> regular;
  std::vector<const OutputFile *> streams;
  for (const OutputFile &file : files) {
    std::error_code reportedWhenStaged;
    (fs::is_other(file.path, reportedWhenStaged) ? streams : regular).push_back(&file);
  }
  Transaction transaction;
  forEachOutput(regular, [&](const OutputFile &file) { transaction.stage(file); });
  forEachOutput(streams, [](const OutputFile &file) { Descriptor(file.path, O_WRONLY).writeAndClose(file.content); });
  forEachOutput(regular, [&](const OutputFile &) { transaction.placeNext(); });
  transaction.commit();
}

} // namespace moa::runtime
