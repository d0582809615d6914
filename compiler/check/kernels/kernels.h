#pragma once

#include "compiler/check/check.h"
#include "compiler/check/kernels/evaluator.h"

namespace moa::check {

// signature.cpp
/// Checks a kernel's parameters, results and `requires`, and makes the context's signature of them. It binds the sizes
/// and parameters, and the context assumes the conditions from then on. False after an error.
bool checkSignature(const syntax::Kernel &kernel, Context &context, Evaluator &evaluator);
/// The node for `context.signature.parameters[position]`.
const Node *addInput(Context &context, std::size_t position, const Span &where);
/// The last step of checking a kernel: reports the certain faults that reach an output, and applies -D. Empty after an
/// error.
std::optional<graph::Kernel> finishKernel(const Context &context, const std::vector<graph::Output> &outputs,
                                          const CheckOptions &options, const Span &where);

// body.cpp
/// Empty after an error, which it reports.
std::optional<graph::Kernel> checkKernel(const syntax::Kernel &kernel, const CheckOptions &options, Library &library);

} // namespace moa::check
