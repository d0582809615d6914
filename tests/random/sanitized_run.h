#pragma once

#include "compiler/driver/arguments.h"
#include "compiler/driver/pipeline.h"
#include "tests/random/trial.h"

#include <cstddef>
#include <span>
#include <string>
#include <vector>

namespace moa::fuzz {

struct Request {
  std::size_t kernel = 0;
  const driver::Arguments *arguments = nullptr;
};

struct Reply {
  driver::Outcome outcome;
  /// What a sanitizer said, or any other breach of the C interface.
  std::string violation;
};

/// Builds the kernels as one program under ASan and UBSan, and makes the calls in it. Each array gets a heap block of
/// its exact size. Throws, with the compiler's output, if the build fails. `moac`, if not empty, is the program that
/// generates the code.
std::vector<Reply> runSanitized(std::span<const Trial *const> trials, const driver::CompileOptions &options,
                                const std::string &moac, const std::vector<Request> &requests);

} // namespace moa::fuzz
