#pragma once

#include "compiler/dnf/site.h"

#include <vector>

namespace moa::dnf {

/// The site's operation on whole arrays, as a spec would write it.
Expr arrayNotation(Site &site, std::vector<Expr> operands);

} // namespace moa::dnf
