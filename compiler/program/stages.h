#pragma once

#include "compiler/program/program.h"

namespace moa {

/// The plan with each reduction as a stream of one stage, equal reductions shared, and small maps inlined, so that the
/// streaming rule sees each term whole however the spec named its parts.
Program separateStages(const Plan &plan);

/// A plan with nothing but the program's arrays. A step that is `asWritten` may use some that the first plan lacks.
Plan arraysOf(const Program &program);

/// The definitions and overwrites of `plan` as maps and streams, with grouped axes split so that what a group
/// shares is plain to see.
Program findStreams(const Plan &plan);

/// The reductions in `value` that lie inside no other.
std::vector<Expr> outermostReductions(Expr value);

} // namespace moa
