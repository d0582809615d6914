#include "compiler/symbolic/polynomial.h"
#include "compiler/symbolic/walk.h"
#include "tools/audit/findings.h"

namespace moa::audit {
namespace {

const Scope *innermostLaneLoop(const Function &function, ScopeId scope) {
  for (; scope != 0; scope = function.scopes[scope].parent) {
    if (function.scopes[scope].onLanes) {
      return &function.scopes[scope];
    }
  }
  return nullptr;
}

LaneStride strideOf(const Function &function, const Access &access) {
  LaneStride report{.place = access.place, .access = access.text, .writes = access.writes};
  const Scope *lanes = innermostLaneLoop(function, access.scope);
  if (lanes == nullptr) {
    report.verdict = Coalescing::NoLanes;
    return report;
  }
  report.lane = lanes->index.name();
  // Lanes run an inner loop in step, so its counter differs between them as its start does.
  Expr offset = access.offset;
  for (const Scope *inner = &function.scopes[access.scope]; inner != lanes; inner = &function.scopes[inner->parent]) {
    if (inner->begin) {
      offset = substitute(offset, {{inner->index, inner->index + inner->begin}});
    }
  }
  const std::optional<Linear> linear = linearIn(offset, lanes->index);
  if (!linear) {
    return report;
  }
  const Expr stride = linear->slope * lanes->step;
  report.stride = toString(stride);
  if (isConstant(stride, 0)) {
    report.verdict = Coalescing::Uniform;
  } else {
    report.verdict = isConstant(stride, 1) || isConstant(stride, -1) ? Coalescing::Coalesced : Coalescing::Strided;
  }
  return report;
}

} // namespace

std::vector<LaneStride> laneStrides(const Function &function) {
  std::vector<LaneStride> strides;
  for (const Access &access : function.accesses) {
    if (access.offset && regionOf(function, access.scope)) {
      strides.push_back(strideOf(function, access));
    }
  }
  return strides;
}

} // namespace moa::audit
