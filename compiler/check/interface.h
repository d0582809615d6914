#pragma once

#include "compiler/check/evaluator.h"

#include <optional>

namespace moa::check {

/// Checks a kernel's parameters, results and `requires`. It binds the sizes and parameters, and leaves the conditions
/// in the context, which assumes them from then on. Empty after an error.
std::optional<Signature> checkInterface(const syntax::Kernel &kernel, Context &context, Evaluator &evaluator,
                                        Bindings &bindings);

/// The node for `signature.parameters[position]`.
const Node *addInput(Context &context, const Signature &signature, std::size_t position, const Span &where);

/// The parameters, then the results.
std::vector<const syntax::Parameter *> declarationsOf(const syntax::Kernel &kernel);

} // namespace moa::check
