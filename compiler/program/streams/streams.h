#pragma once

#include "compiler/plan/plan.h"
#include "compiler/program/program.h"

#include <set>
#include <string>

namespace moa {

/// The definitions and overwrites of `plan` as maps and streams, with grouped axes split so that what a group
/// shares is plain to see. No step has locals yet: see keepLocal.
Program findStreams(const Plan &plan);

/// Moves into the streams that read them the stages that are better recomputed by blocks than stored, except
/// those named in `stored`.
Program keepLocal(Program program, const std::set<std::string> &stored = {});

} // namespace moa
