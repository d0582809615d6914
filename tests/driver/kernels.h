#pragma once

#include "compiler/check/check.h"
#include "compiler/driver/arguments.h"
#include "compiler/support/error.h"
#include "runtime/io/literal.h"

#include <map>
#include <string>

namespace moa::driver {

/// The first kernel of a spec that must be valid.
inline graph::Kernel kernelOf(const std::string &spec) {
  const CheckResult result = checkSource(makeSource("test.moa", spec));
  ensure(result.ok(), render(result.diagnostics));
  return result.kernels.at(0);
}

/// Each input is a literal.
inline Arguments argumentsOf(const graph::Kernel &kernel, const std::map<std::string, std::string> &inputs,
                             const SizeValues &sizes = {}) {
  NamedArrays arrays;
  for (const auto &[name, text] : inputs) {
    arrays.emplace(name, runtime::parseLiteral(text));
  }
  return bindArguments(kernel.declared, arrays, sizes);
}

} // namespace moa::driver
