#pragma once

#include "compiler/codegen/c_expression.h"
#include "compiler/codegen/c_interface.h"
#include "compiler/codegen/c_writer.h"
#include "compiler/onf/onf.h"
#include "compiler/onf/workspace.h"
#include "compiler/schedule/machine.h"

#include <functional>
#include <string>

namespace moa::codegen {

/// The functions of one kernel for a CPU: its tasks, the function that runs its loops, and the two that it exports.
std::string printKernel(const onf::Kernel &kernel, const CInterface &interface, const Machine &machine,
                        CLibrary &library);

/// Prints a kernel's checks and body, which leave their result in the variable `status`.
using PrintWork = std::function<void(const std::string &status, CScope &scope, CodeWriter &out)>;

/// The two exported functions alone, with the work inside. `layout` has Shared buffers only.
std::string printEntryPoints(const onf::Kernel &kernel, const CInterface &interface, onf::WorkspaceLayout layout,
                             CLibrary &library, const PrintWork &printWork);

} // namespace moa::codegen
