#pragma once

#include "compiler/check/graph.h"
#include "compiler/dnf/derivation.h"

namespace moa::dnf {

/// Psi-reduction: every structural operator becomes index arithmetic. Floating-point operations keep their order.
Kernel psiReduce(const graph::Kernel &kernel);

/// `psiReduce`, with a record of each rule that fires.
Derivation derive(const graph::Kernel &kernel);

} // namespace moa::dnf
