#pragma once

#include "compiler/symbolic/type.h"

#include <string>
#include <vector>

/// The parts of prelude/ that a source file needs. prelude/generic.h says how those are written.
namespace moa::codegen {

/// `uint16_t` for F16 and BF16, `uint8_t` for Bool. A vector of Bool is a mask of 32-bit lanes, each 0 or -1.
std::string cTypeOf(Type type, int lanes = 1);

/// Such as `moa_max_f32`, or `moa_max_f32x8`.
std::string helperName(std::string_view stem, Type type, int lanes = 1);

/// The includes and pragmas that start a file.
std::string preludeHead(const std::string &target);

/// The definitions of all that `sources` name, each after those that it needs.
std::string helpersFor(const std::vector<std::string> &sources, const std::string &target);

} // namespace moa::codegen
