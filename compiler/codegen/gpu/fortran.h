#pragma once

#include "compiler/codegen/c_files.h"
#include "compiler/onf/onf.h"

#include <vector>

namespace moa::codegen {

/// A Fortran 2008 module with OpenACC directives, for kernels from `lowerGpu` with `keepsAxes`. The module is named
/// after the header.
GeneratedFiles generateFortran(const KernelList &kernels, const FileOptions &options);

} // namespace moa::codegen
