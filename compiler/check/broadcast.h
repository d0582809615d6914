#pragma once

#include "compiler/check/site.h"

#include <string>

namespace moa::check {

/// The omega, transpose or outer product that makes the operands of a scalar function fit. May be empty.
std::string adviseOnBroadcast(const Site &site);

} // namespace moa::check
