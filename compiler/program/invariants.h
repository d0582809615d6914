#pragma once

#include "compiler/program/program.h"

namespace moa {

/// Gives a map of its own to each part of a body that would be computed again for an axis that it does not use. Parts
/// that use a stream's index stay where they are, since storing them whole would take space that grows with the stream.
Program hoistInvariants(Program program);

} // namespace moa
