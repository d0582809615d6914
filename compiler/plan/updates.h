#pragma once

#include "compiler/plan/plan.h"
#include "compiler/symbolic/facts.h"

#include <optional>

/// How little of an `inout` parameter an assignment has to write. `stage` defines its whole new value.
namespace moa::planning {

/// The stage over the new entries alone, if it leaves the live ones as they are.
std::optional<Definition> appendedPart(const Definition &stage, const Parameter &parameter, const Facts &facts);

/// The stage over ranges outside which it leaves the parameter as it is.
Definition changedPart(Definition stage, const Parameter &parameter, const Signature &signature, const Facts &facts);

/// Whether the stage reads no `inout` element but the one of `parameter` that it is about to replace.
bool isElementwiseUpdate(const Definition &stage, const Parameter &parameter, const Signature &signature);

/// Whether the stage is just the parameter's value on entry.
bool isUnchanged(const Definition &stage, const Parameter &parameter, const Facts &facts);

} // namespace moa::planning
