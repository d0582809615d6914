#pragma once

#include "compiler/driver/native.h"
#include "compiler/driver/toolchain.h"
#include "compiler/symbolic/signature.h"

#include <string>

namespace moa::driver {

/// Builds the C file at `path` and loads the function in it whose parameters are those of `signature` by name, in any
/// order. `functionsJson` is what `moac-audit signatures` prints for the file. `function` picks one where several
/// match. Raises a UserError if none does.
NativeKernel loadHandWritten(const std::string &path, const std::string &functionsJson, const Signature &signature,
                             const Toolchain &toolchain, const std::string &function = "");

} // namespace moa::driver
