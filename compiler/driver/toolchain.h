#pragma once

#include <functional>
#include <string>
#include <vector>

namespace moa::driver {

/// How to build a target's code on this machine.
struct Toolchain {
  /// The program and any arguments of its own, which override ours.
  std::vector<std::string> compiler;
  /// Each is passed if the compiler takes it.
  std::vector<std::string> flags;
  /// Told of a flag whose lack the user would notice.
  std::function<void(const std::string &)> note = [](const std::string &) {};
};

struct SourceText {
  /// A plain file name, whose extension gives the language.
  std::string name;
  std::string text;
};

/// Loaded code. It is never unloaded, since OpenMP's threads outlive the calls that start them.
class Library {
public:
  /// Compiles `sources`, and the files at the absolute paths `files`, with -O2 for this processor. Raises a UserError
  /// with the compiler's output if that fails.
  Library(const Toolchain &toolchain, const std::vector<SourceText> &sources,
          const std::vector<std::string> &files = {});

  template <class Function> [[nodiscard]] Function *function(const std::string &name) const {
    return reinterpret_cast<Function *>(symbol(name));
  }

private:
  [[nodiscard]] void *symbol(const std::string &name) const;

  void *handle_;
};

} // namespace moa::driver
