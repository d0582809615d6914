#pragma once

#include "compiler/check/report.h"
#include "compiler/syntax/ast.h"

namespace moa::check {

/// Warns of each parameter that lacks `inout` and is given a last value which nothing reads.
void warnOfLostUpdates(const syntax::Kernel &kernel, Report &report);

} // namespace moa::check
