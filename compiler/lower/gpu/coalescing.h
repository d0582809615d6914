#pragma once

#include "compiler/onf/onf.h"
#include "compiler/plan/plan.h"
#include "compiler/symbolic/facts.h"

#include <optional>
#include <string>
#include <vector>

namespace moa::onf::gpu {

/// `offset` at `lane + 1` less `offset` at `lane`, if that is the same for all lanes.
std::optional<Expr> gammaDifference(Expr offset, Expr lane, const Facts &facts);

/// A line for each access to memory in the Lanes loops of `block`, with its gamma difference. `layout` has the arrays.
std::vector<std::string> coalescingProof(const Block &block, const Plan &layout);

} // namespace moa::onf::gpu
