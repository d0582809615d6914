#pragma once

#include "tools/audit/model.h"

namespace moa::audit {

/// Whether no two iterations of `loop` reach one element, one by `first` and the other by `second`, which both lie
/// inside it. False means "not proved".
bool provedIndependent(const Function &function, ScopeId loop, const Access &first, const Access &second);

} // namespace moa::audit
