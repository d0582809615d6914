#pragma once

#include "tools/audit/model.h"

namespace moa::audit {

/// What holds in each scope of a function, worked out once.
class ScopeFacts {
public:
  explicit ScopeFacts(const Function &function) : function_(function), facts_(function.scopes.size()) {}

  [[nodiscard]] const Facts &at(ScopeId scope) const;

private:
  const Function &function_;
  mutable std::vector<std::optional<Facts>> facts_;
};

/// Whether no two iterations of `loop` reach one element, one by `first` and the other by `second`, which both lie
/// inside it. False means "not proved".
bool provedIndependent(const Function &function, const ScopeFacts &known, ScopeId loop, const Access &first,
                       const Access &second);

} // namespace moa::audit
