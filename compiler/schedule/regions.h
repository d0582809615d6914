#pragma once

#include "compiler/program/program.h"

#include <variant>

namespace moa {

/// `host` with `producer` as a region: each task computes the elements that its own block of the host's axes needs.
/// Or why it cannot.
std::variant<Step, std::string> withRegion(const Step &producer, Step host, Program &program);

/// Whether tasks can share out each axis that a region of the step follows.
bool sharesOutItsRegions(const Step &step, const Facts &facts);

/// The region's formula at the unwrapped indices that it is kept at.
Expr unwrappedBodyOf(const Local &region, const Step &host);

} // namespace moa
