#pragma once

#include "compiler/support/diagnostic.h"
#include "compiler/support/source.h"

#include <cstdint>
#include <string>

namespace moa::syntax {

enum class DumpFormat : std::uint8_t { Text, Json };

/// The syntax tree of a spec, ending in a newline. Syntax errors are added to `diagnostics`.
std::string dumpAst(const Source &source, DumpFormat format, Diagnostics &diagnostics);

} // namespace moa::syntax
