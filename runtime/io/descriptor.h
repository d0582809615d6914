#pragma once

#include <cerrno>
#include <string>
#include <string_view>
#include <system_error>

namespace moa::runtime {

/// Owns an open file. A failure raises std::system_error.
class Descriptor {
public:
  /// Takes the arguments of open(2). A new file is open to all, less the umask.
  Descriptor(const std::string &path, int flags);
  Descriptor(const Descriptor &) = delete;
  Descriptor &operator=(const Descriptor &) = delete;
  ~Descriptor();

  [[nodiscard]] int number() const { return number_; }
  [[nodiscard]] std::string readAll() const;
  /// Also closes the file, since some file systems report a full disk only then.
  void writeAndClose(std::string_view content);

private:
  int number_;
};

/// Passes on the result of a system call, or raises std::system_error from errno if it is negative.
template <class Result> Result checkedCall(Result result) {
  if (result < 0) {
    throw std::system_error(errno, std::generic_category());
  }
  return result;
}

} // namespace moa::runtime
