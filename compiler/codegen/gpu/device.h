#pragma once

#include "compiler/onf/onf.h"
#include "compiler/onf/workspace.h"
#include "compiler/schedule/machine.h"

#include <string>
#include <string_view>
#include <vector>

/// What the C and Fortran printers of OpenACC both read off a kernel.
namespace moa::codegen {

/// One clause of the data construct around a kernel. Each moves nothing for an array that is already present.
struct DataClause {
  std::string_view name;
  std::vector<std::string> arrays;
};

/// The clauses that name an array.
std::vector<DataClause> dataClausesOf(const onf::Kernel &kernel);

/// The parameters that those clauses name.
std::vector<Parameter> mappedParametersOf(const onf::Kernel &kernel);

/// The inputs among them if there are several, or else none. A device refuses two arrays that overlap in part, so
/// those that do are put on it as one, before the data construct.
std::vector<Parameter> inputsThatMayOverlap(const onf::Kernel &kernel);

/// The Gangs loops that `outermost` begins, which collapse into one launch.
std::vector<const onf::Loop *> gangNestOf(const onf::Loop &outermost);

/// It has Shared buffers only.
onf::WorkspaceLayout deviceWorkspaceOf(onf::Kernel kernel, const Machine &machine);

} // namespace moa::codegen
