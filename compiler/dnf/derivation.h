#pragma once

#include "compiler/dnf/dnf.h"

#include <optional>
#include <string>
#include <vector>

namespace moa::dnf {

struct Rule;

/// One firing of a psi rule: `<index> psi subject = result`. The operands of the subject are Loads in the result.
struct Step {
  const Rule *rule = nullptr;
  std::string subject;
  std::vector<Expr> index;
  Expr result;
};

/// A DNF and, if they were asked for, the steps that led to it.
struct Derivation {
  Kernel kernel;
  std::vector<Step> steps;
  /// The signature before -D. If it is given, a printed spec declares it, and requires the fixed values.
  std::optional<Signature> declared;
};

} // namespace moa::dnf
