#pragma once

#include "compiler/codegen/lines.h"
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

/// The checks and then the body, each run only while `status` is 0, since no branch may leave a data construct.
onf::Block deviceWorkOf(const onf::Kernel &kernel, Expr status);
/// If `choice` is a check, the buffers that the host must fetch from the device to make it.
std::vector<std::string> verdictsOf(const onf::If &choice);

std::string launchDirective(std::size_t gangLoops, std::int64_t lanes);
std::string reductionClause(Op reducer, const std::string &variable, Language language);

/// It has Shared buffers only.
onf::WorkspaceLayout deviceWorkspaceOf(onf::Kernel kernel, const Machine &machine);

} // namespace moa::codegen
