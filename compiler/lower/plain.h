#pragma once

#include "compiler/onf/onf.h"
#include "compiler/plan/storage.h"

/// Target `c`: serial loops in the spec's own order of operations.
namespace moa::onf {

Kernel lowerPlain(const Plan &plan);

/// Computes `plan.checkInputs` and fails on each of `plan.checks`. The kernel needs a Shared buffer for each
/// temporary that `checkInputs` defines.
Block lowerChecks(const Plan &plan);

/// The serial loops of one definition. Its ranges and body may use variables of the enclosing scope, which `facts`
/// describe; with no ranges left it is a single store. `indices` says which element is written, if that is not the
/// one at the indices of the ranges.
Block lowerDefinition(const Plan &plan, const Definition &definition, const Facts &facts,
                      const std::vector<Expr> &indices = {});

/// Appends to `block` the serial statements that compute `value`, which may hold reductions and loads with one index
/// per axis, and returns an ONF expression for it.
Expr lowerValue(const Plan &plan, Expr value, const Facts &facts, Block &block);

} // namespace moa::onf
