#pragma once

#include "tests/random/scope.h"

/// Results that are true whatever the rounding, provided that a value is the same wherever it is read. They are
/// compared with no tolerance. Each also holds for NaNs and for empty arrays.
namespace moa::fuzz {

/// Adds one about `x`, which holds floats.
void addLaw(Scope &scope, const Value &x);

/// The same for a matrix, which the law reads both by rows and by columns.
void addMatrixLaw(Scope &scope, const Value &x);

} // namespace moa::fuzz
