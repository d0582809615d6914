#pragma once

#include <string_view>

namespace moa::codegen {

/// Whether a variable of this name could break the source or a program that includes the header: a keyword of C or
/// C++, a standard macro or type, or a function that generated code calls.
bool isReservedForVariables(std::string_view name);

/// Whether, besides, a function of this name would clash with the C library or with a macro that takes arguments.
bool isReservedForFunctions(std::string_view name);

/// Whether the name starts as those of the implementation, of OpenMP, of OpenACC or of our own helpers do.
bool hasReservedPrefix(std::string_view name);

} // namespace moa::codegen
