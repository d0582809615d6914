#pragma once

#include "compiler/onf/onf.h"
#include "compiler/plan/plan.h"

namespace moa::onf::gpu {

/// A line for each access to memory in the Lanes loops of `block`, with its gamma difference. `layout` has the arrays.
std::vector<std::string> coalescingProof(const Block &block, const Plan &layout);

} // namespace moa::onf::gpu
