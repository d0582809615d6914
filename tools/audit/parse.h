#pragma once

#include "tools/audit/model.h"

#include <optional>
#include <string>
#include <vector>

namespace moa::audit {

/// Reads `text`, the contents of `path`, as C with OpenACC. If it does not compile, Clang says why on stderr.
std::optional<Source> parseSource(const std::string &path, const std::string &text,
                                  const std::vector<std::string> &compilerFlags = {});

} // namespace moa::audit
