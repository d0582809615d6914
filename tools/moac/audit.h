#pragma once

#include "compiler/driver/native.h"
#include "compiler/symbolic/signature.h"
#include "tools/moac/command.h"

#include <string>
#include <vector>

namespace moa::cli {

/// A hand-written kernel to verify in place of the generated one.
struct AgainstSettings {
  std::string path;
  std::string function;

  Options options();

  /// Builds it for the host. `compiler` is as for --cc.
  [[nodiscard]] driver::NativeKernel load(const Signature &signature, const std::vector<std::string> &includeFolders,
                                          const std::string &compiler) const;
};

} // namespace moa::cli
