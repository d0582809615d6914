#pragma once

#include "compiler/onf/plan.h"
#include "compiler/onf/tuned/program.h"

#include <set>
#include <string>

namespace moa::onf {

/// The definitions and overwrites of `plan` as maps and streams, with grouped axes split so that what a group
/// shares is plain to see. No step has locals yet: see keepLocal.
Program findStreams(const Plan &plan);

/// Moves into the streams that read them the stages that are better recomputed by blocks than stored, except
/// those named in `stored`.
Program keepLocal(Program program, const std::set<std::string> &stored = {});

/// What a repaired sum is multiplied by when its leader moves from `before` to `after`. It also weighs a partial
/// result, whose own maximum was `before`, in a merge.
Expr repairFactor(const Repair &repair, Expr before, Expr after);

} // namespace moa::onf
