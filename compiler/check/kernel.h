#pragma once

#include "compiler/check/check.h"
#include "compiler/check/evaluator.h"

#include <optional>
#include <vector>

// Both give nothing after an error, which they report.

namespace moa::check {

std::optional<graph::Kernel> checkKernel(const syntax::Kernel &kernel, const CheckOptions &options, Library &library,
                                         Report &report);

/// The lone expression of `library.main`.
std::optional<graph::Kernel> checkScript(const std::vector<ExpressionInput> &inputs, const CheckOptions &options,
                                         Library &library, Report &report);

} // namespace moa::check
