#pragma once

#include "compiler/symbolic/expr.h"
#include "compiler/symbolic/signature.h"

#include <string>
#include <vector>

// Extents, shapes and signatures as a spec writes them.

namespace moa {

/// `<n, dk>`
std::string shapeText(const std::vector<Expr> &shape);
/// `inout K: f32<t of T, dk>`
std::string parameterText(const Parameter &parameter);
/// `kernel f(x: f32<n>) -> (y: f32) requires n > 0`, on one line. With a body it is a valid spec.
std::string signatureText(const Signature &signature);

} // namespace moa
