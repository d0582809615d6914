#pragma once

#include <stdexcept>

namespace moa::runtime {

/// A fault in the user's data or files. Operands of the wrong shape or type are the caller's bug, and raise
/// std::invalid_argument instead.
class DataError : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

inline void expect(bool holds, const char *otherwise) {
  if (!holds) {
    throw std::invalid_argument(otherwise);
  }
}

} // namespace moa::runtime
