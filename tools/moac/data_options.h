#pragma once

#include "compiler/driver/arguments.h"
#include "compiler/symbolic/signature.h"
#include "tools/moac/command.h"

#include <functional>
#include <string>
#include <vector>

namespace moa::cli {

/// The arrays that -i names.
struct InputSettings {
  std::vector<std::string> items;

  Options options();
  /// A whole archive gives the arrays whose names are `wanted` and are not bound one by one.
  [[nodiscard]] driver::NamedArrays read(const std::function<bool(const std::string &)> &wanted) const;
  [[nodiscard]] driver::NamedArrays readFor(const Signature &signature) const;
};

/// Raises a UsageError if the path's extension promises another format than .npy.
void checkNpyPath(const std::string &path);

} // namespace moa::cli
