#pragma once

#include "compiler/support/diagnostic.h"

#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

namespace moa {

/// A fault in the spec or the data. `what()` is the bare message; `render(error.diagnostic())` is for the terminal.
class UserError : public std::runtime_error {
public:
  explicit UserError(const std::string &message);
  UserError(const Span &where, const std::string &message);
  explicit UserError(Diagnostic diagnostic);

  [[nodiscard]] const Diagnostic &diagnostic() const { return *diagnostic_; }

private:
  std::shared_ptr<const Diagnostic> diagnostic_;
};

/// A fault in the compiler, whatever its input was.
class InternalError : public std::logic_error {
public:
  using std::logic_error::logic_error;
};

/// Throws InternalError, naming the caller's file and line.
[[noreturn]] void internalError(std::string_view message, const char *file = __builtin_FILE(),
                                int line = __builtin_LINE());

/// An assertion that stays on in every build.
inline void ensure(bool holds, std::string_view message, const char *file = __builtin_FILE(),
                   int line = __builtin_LINE()) {
  if (!holds) {
    internalError(message, file, line);
  }
}

} // namespace moa
