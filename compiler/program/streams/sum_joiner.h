#pragma once

#include "compiler/program/streams/streaming_rule.h"

namespace moa {

/// The maximum of `stream` that can lead `sum` as the spec wrote it, because each exponent just scales the distance to
/// it. The scale may have either sign. Null if there is none.
const Stage *ownMaximumOf(const FactoredTerm &term, const Stage &sum, const Step &stream);

/// Adds to `stream` the stages that `sum`, whose term is `term`, needs. Returns the map that gives the sum's value once
/// the stream has ended. `weight` is the factor of the term that is kept in range.
Stage joinSum(const Stage &sum, const FactoredTerm &term, Expr weight, Step &stream, Program &program);

} // namespace moa
