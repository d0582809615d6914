#pragma once

#include "compiler/plan/plan.h"
#include "compiler/program/program.h"

#include <set>
#include <string>

namespace moa {

/// The definitions and overwrites of `plan` as maps and streams, with grouped axes split so that what a group
/// shares is plain to see.
Program findStreams(const Plan &plan);

} // namespace moa
