#pragma once

#include "compiler/codegen/c_expression.h"
#include "compiler/codegen/c_interface.h"
#include "compiler/onf/machine.h"
#include "compiler/onf/onf.h"

#include <string>

namespace moa::codegen {

/// The functions of one kernel for a CPU: its tasks, the function that runs its loops, and the two that it exports.
std::string printKernel(const onf::Kernel &kernel, const CInterface &interface, const onf::Machine &machine,
                        CLibrary &library);

} // namespace moa::codegen
