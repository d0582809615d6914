#pragma once

#include "compiler/driver/arguments.h"
#include "compiler/driver/pipeline.h"

#include <cstddef>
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
/// its exact size. Throws, with the compiler's output, if the build fails.
std::vector<Reply> runSanitized(const std::vector<graph::Kernel> &kernels, const driver::CompileOptions &options,
                                const std::vector<Request> &requests);

} // namespace moa::fuzz
