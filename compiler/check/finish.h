#pragma once

#include "compiler/check/context.h"

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace moa::check {

/// The last step of checking a kernel: reports the certain faults that reach an output, and applies -D. Empty after an
/// error.
std::optional<graph::Kernel> finishKernel(const Context &context, Signature declared,
                                          const std::vector<graph::Output> &outputs,
                                          const std::map<std::string, std::int64_t> &fixedSizes, const Span &where);

} // namespace moa::check
