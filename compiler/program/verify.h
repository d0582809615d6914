#pragma once

#include "compiler/plan/inspect.h"
#include "compiler/program/program.h"

namespace moa {

/// Throws InternalError if the program breaks a rule that program.h states.
void verify(const Program &program);

/// A line for each stage, with those of a fold under `fold over l < n:`. It shows no placement by a schedule.
std::string dumpText(const Program &program);

} // namespace moa
