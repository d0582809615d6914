#include "runtime/io/output.h"

#include "runtime/error.h"
#include "runtime/io/descriptor.h"
#include "runtime/io/signals.h"

#include <fmt/core.h>

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <random>
#include <utility>

namespace moa::runtime {
namespace {

namespace fs = std::filesystem;

/// The file that a write to `path` reaches, even through a link to a file that does not exist yet.
fs::path resolveDestination(fs::path path) {
  constexpr int maxLinks = 40;
  // `..` after a missing folder leads back among folders that exist, where there may be more links.
  for (int followed = 0; followed < maxLinks; ++followed) {
    const fs::path next =
        fs::is_symlink(path) ? path.parent_path() / fs::read_symlink(path) : fs::weakly_canonical(fs::absolute(path));
    if (std::exchange(path, next) == next && !fs::is_symlink(path)) {
      return path;
    }
  }
  throw std::system_error(std::make_error_code(std::errc::too_many_symbolic_link_levels));
}

struct ProtectedInput {
  fs::path path;
  bool isUpdatable = false;
  std::string array = {};
};

std::vector<ProtectedInput> &protectedInputs() {
  static std::vector<ProtectedInput> inputs;
  return inputs;
}

/// The same for `x`, `./x` and `$PWD/x`.
fs::path plainSpelling(const fs::path &path) {
  fs::path plain;
  for (const fs::path &part : fs::absolute(path)) {
    if (part != ".") {
      plain /= part;
    }
  }
  return plain;
}

void refuseToDestroy(const fs::path &existing, const OutputFile &file) {
  const auto isAtStake = [&](const ProtectedInput &input) {
    std::error_code absent;
    return fs::equivalent(input.path, existing, absent);
  };
  const bool isNextValue = !file.updatedArray.empty() && std::ranges::any_of(protectedInputs(), [&](const auto &input) {
    return input.array == file.updatedArray && isAtStake(input);
  });
  for (const ProtectedInput &input : protectedInputs()) {
    if (!isAtStake(input)) {
      continue;
    }
    if (!input.isUpdatable || file.isEarlierOutput != nullptr ||
        (!isNextValue && plainSpelling(input.path) != plainSpelling(file.path))) {
      throw DataError(fmt::format("writing '{}' would destroy the input '{}'; choose another name", file.path,
                                  input.path.string()));
    }
  }
  if (file.isEarlierOutput != nullptr && !fs::is_empty(existing) && !file.isEarlierOutput(existing)) {
    throw DataError(fmt::format(
        "writing '{}' would destroy a file that moac did not generate; move it, or choose another name", file.path));
  }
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

  void stage(const OutputFile &file, const fs::path &destination) {
    if (!destination.has_filename() || fs::is_directory(destination)) {
      throw std::system_error(std::make_error_code(std::errc::is_a_directory));
    }
    if (std::ranges::find(replacements_, destination, &Replacement::destination) != replacements_.end()) {
      throw DataError(fmt::format("two outputs would both be written to '{}'", file.path));
    }
    if (fs::exists(destination)) {
      refuseToDestroy(destination, file);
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

  void place(const fs::path &destination) {
    Replacement &file = *std::ranges::find(replacements_, destination, &Replacement::destination);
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

struct Delivery {
  const OutputFile *file;
  fs::path destination = {};
  bool isStream = false;
};

template <class Action> void forEachDelivery(std::vector<Delivery> &deliveries, Action action) {
  for (Delivery &delivery : deliveries) {
    try {
      action(delivery);
    } catch (const std::system_error &error) {
      throw DataError(fmt::format("cannot write '{}': {}", delivery.file->path, error.code().message()));
    }
  }
}

} // namespace

void protectInput(const std::filesystem::path &path) { protectedInputs().push_back({.path = path}); }

void protectUpdatableInput(const std::filesystem::path &path, const std::string &array) {
  protectedInputs().push_back({.path = path, .isUpdatable = true, .array = array});
}

void writeFiles(const std::vector<OutputFile> &files) {
  std::vector<Delivery> deliveries;
  deliveries.reserve(files.size());
  for (const OutputFile &file : files) {
    deliveries.push_back({.file = &file});
  }
  const HeldSignals held;
  Transaction transaction;
  forEachDelivery(deliveries, [&](Delivery &delivery) {
    // /dev/stdout may lead to a pipe, which has no path of its own.
    const fs::path path = delivery.file->path;
    delivery.destination = fs::is_other(path) ? path : resolveDestination(path);
    delivery.isStream = fs::is_other(delivery.destination);
    if (!delivery.isStream) {
      transaction.stage(*delivery.file, delivery.destination);
    }
  });
  forEachDelivery(deliveries, [](const Delivery &delivery) {
    HeldSignals::stopIfPending();
    if (delivery.isStream) {
      Descriptor(delivery.destination, O_WRONLY).writeAndClose(delivery.file->content);
    }
  });
  std::ranges::reverse(deliveries);
  forEachDelivery(deliveries, [&](const Delivery &delivery) {
    if (!delivery.isStream) {
      transaction.place(delivery.destination);
    }
  });
  transaction.commit();
}

} // namespace moa::runtime
