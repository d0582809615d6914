#pragma once

#include "compiler/plan/unravel.h"
#include "compiler/program/program.h"

namespace moa {

/// A definition on the axes that its schedule will use.
struct Regrouped {
  /// Its body may still hold reductions.
  Stage stage;
  /// Each new index as a formula in the old ones.
  Substitution inOldIndices;
};

std::optional<Unravelled> unravel(const Range &range, Expr body, const Program &program);

/// Drops the axes of extent 1, and lifts an axis that is read as `i div G` to `<extent / G, G>`: what is read that way
/// then does not depend on the inner part, and one load serves a whole group. Unravels an axis that was two.
Regrouped regroup(const Definition &definition, Program &program);

} // namespace moa
