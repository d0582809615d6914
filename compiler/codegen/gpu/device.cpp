#include "compiler/codegen/gpu/device.h"

#include "compiler/onf/statements.h"

#include <algorithm>

namespace moa::codegen {
namespace {

std::string_view clauseOf(const Parameter &parameter) {
  if (parameter.role == Role::Input) {
    return "copyin";
  }
  // Entries past the live ones are the caller's, and must come back as they went.
  return parameter.role == Role::Result && parameter.shape == parameter.storage ? "copyout" : "copy";
}

} // namespace

std::vector<Parameter> mappedParametersOf(const onf::Kernel &kernel) {
  std::vector<std::string> used = onf::arraysUsedBy(kernel.checks);
  std::ranges::move(onf::arraysUsedBy(kernel.body), std::back_inserter(used));
  std::vector<Parameter> mapped = kernel.signature.parameters;
  std::erase_if(mapped, [&](const Parameter &parameter) { return std::ranges::count(used, parameter.name) == 0; });
  return mapped;
}

std::vector<Parameter> inputsThatMayOverlap(const onf::Kernel &kernel) {
  std::vector<Parameter> inputs = mappedParametersOf(kernel);
  std::erase_if(inputs, [](const Parameter &parameter) { return parameter.role != Role::Input; });
  return inputs.size() > 1 ? inputs : std::vector<Parameter>();
}

std::vector<DataClause> dataClausesOf(const onf::Kernel &kernel) {
  std::vector<DataClause> clauses = {{"copyin", {}}, {"copy", {}}, {"copyout", {}}, {"create", {}}};
  for (const Parameter &parameter : mappedParametersOf(kernel)) {
    std::ranges::find(clauses, clauseOf(parameter), &DataClause::name)->arrays.push_back(parameter.name);
  }
  for (const onf::Buffer &buffer : kernel.buffers) {
    if (buffer.home == onf::Home::Shared) {
      clauses.back().arrays.push_back(buffer.name);
    }
  }
  std::erase_if(clauses, [](const DataClause &clause) { return clause.arrays.empty(); });
  return clauses;
}

std::vector<const onf::Loop *> gangNestOf(const onf::Loop &outermost) {
  std::vector<const onf::Loop *> nest;
  for (const onf::Loop *loop = &outermost; loop != nullptr && loop->kind == onf::LoopKind::Gangs;
       loop = loop->body.size() == 1 ? std::get_if<onf::Loop>(&loop->body.front()) : nullptr) {
    nest.push_back(loop);
  }
  return nest;
}

onf::WorkspaceLayout deviceWorkspaceOf(onf::Kernel kernel, const Machine &machine) {
  // Only a kernel with a team keeps its Shared buffers off the stack.
  kernel.teamSize = indexConstant(1);
  return onf::layOutWorkspace(kernel, machine);
}

} // namespace moa::codegen
