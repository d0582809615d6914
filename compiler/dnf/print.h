#pragma once

#include "compiler/dnf/derivation.h"

#include <cstdint>
#include <string>
#include <vector>

namespace moa::dnf {

/// Plain and Unicode are specs with the same signatures and results. Latex is a whole document.
enum class Notation : std::uint8_t { Plain, Unicode, Latex, Json };

/// The kernels of one file as one text that ends in a newline, each after its steps, if it has any.
std::string print(const std::vector<Derivation> &derivations, Notation notation);

inline std::string print(const Kernel &kernel, Notation notation = Notation::Plain) {
  return print({Derivation{.kernel = kernel}}, notation);
}

} // namespace moa::dnf
