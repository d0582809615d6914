#pragma once

#include "compiler/dnf/dnf.h"

#include <optional>
#include <vector>

namespace moa::dnf {

struct Rule;

/// One firing of a psi rule.
struct Step {
  const Rule *rule = nullptr;
  /// The indices of each `each` and omega around it.
  std::vector<Axis> enclosing;
  /// The operation's value, with its operands as Loads of parameters or of earlier steps.
  Stage stage;
};

/// A DNF and, if they were asked for, the steps that led to it.
struct Derivation {
  Kernel kernel;
  std::vector<Step> steps;
  /// The signature before -D. If it is given, a printed spec declares it, and requires the fixed values.
  std::optional<Signature> declared;
};

} // namespace moa::dnf
