#pragma once

#include "compiler/codegen/c_files.h"
#include "compiler/onf/onf.h"

#include <vector>

namespace moa::codegen {

/// C with OpenACC directives, for kernels from `lowerGpu`.
GeneratedFiles generateOpenAcc(const KernelList &kernels, const FileOptions &options);

} // namespace moa::codegen
